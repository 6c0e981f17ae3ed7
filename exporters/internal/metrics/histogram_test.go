package metrics

import (
	"context"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	oteltrace "go.opentelemetry.io/otel/trace"
	"pgregory.net/rapid"

	"github.com/lockspan/lockspan/trace"
)

type point = metricdata.HistogramDataPoint[float64]

// route is a way from totals to a reader.
type route struct {
	sink   trace.Sink
	reader *sdkmetric.ManualReader
}

type failer interface{ Fatal(...any) }

func newRoute(t failer) route {
	reader := sdkmetric.NewManualReader()
	sink, err := Sink(sdkmetric.NewMeterProvider(sdkmetric.WithReader(reader)))
	if err != nil {
		t.Fatal(err)
	}
	return route{sink, reader}
}

// points returns those of every histogram.
func (r route) points(t failer) (points []point) {
	var collected metricdata.ResourceMetrics
	if err := r.reader.Collect(context.Background(), &collected); err != nil {
		t.Fatal(err)
	}
	for _, scope := range collected.ScopeMetrics {
		for _, m := range scope.Metrics {
			histogram, _ := m.Data.(metricdata.Histogram[float64])
			points = append(points, histogram.DataPoints...)
		}
	}
	return points
}

func (r route) onlyPoint(t failer) point {
	points := r.points(t)
	if len(points) != 1 {
		t.Fatal("want one point: ", points)
	}
	return points[0]
}

func waits(name string, buckets ...trace.Bucket) *trace.Totals {
	return &trace.Totals{Locks: []trace.Tally{{Name: name, Waits: buckets}}}
}

var request = oteltrace.NewSpanContext(oteltrace.SpanContextConfig{
	TraceID: oteltrace.TraceID{1}, SpanID: oteltrace.SpanID{2}, TraceFlags: oteltrace.FlagsSampled,
})

func drawBucket(t *rapid.T) trace.Bucket {
	ends := slices.Concat([]time.Duration{-1}, trace.Bounds(), []time.Duration{time.Hour})
	b := trace.Bucket{Index: rapid.IntRange(0, len(ends)-2).Draw(t, "bucket")}
	value := rapid.Int64Range(int64(ends[b.Index])+1, int64(ends[b.Index+1]))
	for _, d := range rapid.SliceOfN(value, 1, 5).Draw(t, "values") {
		b.Count++
		b.Sum += time.Duration(d)
		b.Example = time.Duration(d)
	}
	if rapid.Bool().Draw(t, "sampled") {
		b.ExampleRequest = request
	}
	return b
}

func TestReplayKeepsTheCountOfEachBucketAndTheSum(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r := newRoute(t)
		counts := make([]uint64, len(trace.Bounds())+1)
		var sum float64
		var sampled bool
		for _, b := range rapid.SliceOfN(rapid.Custom(drawBucket), 1, 8).Draw(t, "buckets") {
			r.sink.Handle(waits("a", b))
			counts[b.Index] += uint64(b.Count)
			sum += b.Sum.Seconds()
			sampled = sampled || b.ExampleRequest.IsValid()
		}
		got := r.onlyPoint(t)
		if !slices.Equal(got.BucketCounts, counts) || math.Abs(got.Sum-sum) > sum*1e-12 {
			t.Fatalf("got %v with the sum %v, want %v with %v", got.BucketCounts, got.Sum, counts, sum)
		}
		if (len(got.Exemplars) > 0) != sampled {
			t.Fatalf("exemplars %v, and a request was sampled: %v", got.Exemplars, sampled)
		}
	})
}

func TestExemplarsFollowTheFilter(t *testing.T) {
	const traced = "0.002 01000000000000000000000000000000 0200000000000000"
	for filter, want := range map[string][]string{
		"": {traced}, "trace_based": {traced}, "always_off": nil, "always_on": {"1e-06  ", traced},
	} {
		t.Setenv("OTEL_METRICS_EXEMPLAR_FILTER", filter)
		r := newRoute(t)
		r.sink.Handle(waits("a",
			trace.Bucket{Count: 1, Sum: time.Microsecond},
			trace.Bucket{Index: 4, Count: 1, Sum: 2 * time.Millisecond, Example: 2 * time.Millisecond, ExampleRequest: request}))
		var got []string
		for _, e := range r.onlyPoint(t).Exemplars {
			got = append(got, fmt.Sprintf("%v %x %x", e.Value, e.TraceID, e.SpanID))
		}
		if !slices.Equal(got, want) {
			t.Errorf("%q: got %q, want %q", filter, got, want)
		}
	}
}

// sdkLimitsSeries reports whether a histogram of the SDK's own has fewer series than n names.
func sdkLimitsSeries(t *testing.T, n int) bool {
	reader := sdkmetric.NewManualReader()
	plain, err := sdkmetric.NewMeterProvider(sdkmetric.WithReader(reader)).Meter("test").Float64Histogram("plain")
	if err != nil {
		t.Fatal(err)
	}
	for i := range n {
		plain.Record(context.Background(), 1, withLockName(fmt.Sprint(i)))
	}
	return len(route{reader: reader}.points(t)) < n
}

func TestSeriesBeyondTheCardinalityLimitAreAddedTogether(t *testing.T) {
	t.Setenv("OTEL_GO_X_CARDINALITY_LIMIT", "2")
	if !sdkLimitsSeries(t, 4) {
		t.Skip("this release of the SDK has dropped the experimental variable")
	}
	r := newRoute(t)
	for _, name := range []string{"a", "b", "c", "d", "a"} {
		r.sink.Handle(waits(name, trace.Bucket{Index: 9, Count: 1, Sum: time.Second}))
	}
	sums := make(map[bool]float64) // by whether the point is the overflow
	for _, p := range r.points(t) {
		sums[p.Attributes.HasValue("otel.metric.overflow")] += p.Sum
	}
	if sums[false] != 2 || sums[true] != 3 {
		t.Errorf("the first name sums to %v and the overflow to %v, want 2 and 3", sums[false], sums[true])
	}
}

func TestAllocationsDoNotGrowWithTheNumberOfWaits(t *testing.T) {
	const n = 10_000
	r := newRoute(t)
	totals := waits("a", trace.Bucket{Count: n, Sum: n * time.Microsecond})
	if allocations := testing.AllocsPerRun(3, func() { r.sink.Handle(totals) }); allocations > n/100 {
		t.Errorf("%d waits took %v allocations", n, allocations)
	}
}

// BenchmarkWait is the cost of one wait, at a thousand for each Totals.
func BenchmarkWait(b *testing.B) {
	const n = 1000
	r := newRoute(b)
	totals := waits("inventory", trace.Bucket{Count: n, Sum: n * 500})
	b.ReportAllocs()
	for i := 0; i < b.N; i += n {
		r.sink.Handle(totals)
	}
}
