package metrics

import (
	"context"
	"time"

	"go.opentelemetry.io/otel/metric"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/trace"
)

// histogram replays the collector's buckets into an OpenTelemetry instrument.
//
// The collector keeps only a count, a sum and one example for each bucket, and OpenTelemetry's
// API takes only single values. So the example is recorded as it was, under its request, where it
// can become an exemplar. The bucket's other values are each recorded as their mean, which keeps
// the counts and the sum exact. A value costs about 0.1 µs and no allocation.
type histogram struct {
	instrument metric.Float64Histogram
}

func newHistogram(meter metric.Meter, name, description string) (histogram, error) {
	var bounds []float64
	for _, bound := range trace.Bounds() {
		bounds = append(bounds, bound.Seconds())
	}
	instrument, err := meter.Float64Histogram(name,
		metric.WithUnit("s"), metric.WithDescription(description), metric.WithExplicitBucketBoundaries(bounds...))
	return histogram{instrument}, err
}

// replay records the values in buckets, under the attribute that names their lock.
func (h histogram) replay(buckets trace.Histogram, lockName metric.RecordOption) {
	if len(buckets) == 0 || !h.enabled() {
		return
	}
	options := []metric.RecordOption{lockName} // made once, so that a value allocates nothing
	for _, bucket := range buckets {
		h.replayBucket(bucket, options)
	}
}

func (h histogram) replayBucket(bucket trace.Bucket, options []metric.RecordOption) {
	ctx := context.Background()
	hasExample := bucket.ExampleRequest.IsValid()
	if hasExample {
		bucket.Count--
		bucket.Sum -= bucket.Example
	}
	if bucket.Count > 0 {
		mean := float64(bucket.Sum) / float64(bucket.Count) / float64(time.Second)
		for range bucket.Count {
			h.instrument.Record(ctx, mean, options...)
		}
	}
	if hasExample {
		inRequest := oteltrace.ContextWithSpanContext(ctx, bucket.ExampleRequest)
		h.instrument.Record(inRequest, bucket.Example.Seconds(), options...)
	}
}

// enabled reports whether anyone may be listening. Older releases of OpenTelemetry cannot say.
func (h histogram) enabled() bool {
	instrument, canSay := h.instrument.(interface{ Enabled(context.Context) bool })
	return !canSay || instrument.Enabled(context.Background())
}
