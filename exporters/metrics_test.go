package exporters_test

import (
	"context"
	"math"
	"strconv"
	"testing"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters"
	"github.com/lockspan/lockspan/internal/testrun"
)

func (s *service) metric(name string) metricdata.Metrics {
	var collected metricdata.ResourceMetrics
	succeeds(s.t, s.reader.Collect(context.Background(), &collected))
	for _, scope := range collected.ScopeMetrics {
		for _, m := range scope.Metrics {
			if m.Name == name {
				return m
			}
		}
	}
	return metricdata.Metrics{}
}

// label returns the one attribute that each series has.
func (s *service) label(set attribute.Set) string {
	return only(s.t, "attributes", set.ToSlice()).Value.AsString()
}

func (s *service) sum(name, label string) int {
	sum, _ := s.metric(name).Data.(metricdata.Sum[int64])
	for _, point := range sum.DataPoints {
		if s.label(point.Attributes) == label {
			return int(point.Value)
		}
	}
	return 0
}

func (s *service) histograms(name string) map[string]metricdata.HistogramDataPoint[float64] {
	byLock := make(map[string]metricdata.HistogramDataPoint[float64])
	histogram, _ := s.metric(name).Data.(metricdata.Histogram[float64])
	for _, point := range histogram.DataPoints {
		byLock[s.label(point.Attributes)] = point
	}
	return byLock
}

func (s *service) histogram(name, lock string) metricdata.HistogramDataPoint[float64] {
	return s.histograms(name)[lock]
}

func TestExemplarsLeadToTheRequestAmongManyUnsampledWaits(t *testing.T) {
	const others = 30
	s := newService(t).join(exporters.WithRateLimit(0))
	m := mutex("inventory")
	contend(s.tracer, m, lasting(time.Millisecond))
	for range others {
		contend(untraced, m, lasting(time.Millisecond))
	}
	s.shutdown()

	for _, c := range []struct{ metric, request, message, field string }{
		{"lock.wait.duration", "order", "lock.wait", "lock.wait_ms"},
		{"lock.hold.duration", "restock", "lock.hold", "lock.hold_ms"},
	} {
		point, lines := s.histogram(c.metric, "inventory"), s.lines(c.message)
		equal(t, "unit", s.metric(c.metric).Unit, "s")
		equal(t, c.metric+" count", point.Count, others+1)
		var total float64
		for _, line := range lines {
			total += line.number(c.field) / 1e3
		}
		if math.Abs(point.Sum-total) > 1e-6 {
			t.Errorf("%s sums to %v s, and its lines to %v s", c.metric, point.Sum, total)
		}
		exemplar := only(t, "exemplars", point.Exemplars)
		equal(t, "the exemplar's trace", oteltrace.TraceID(exemplar.TraceID), s.span(c.request).SpanContext().TraceID())
		if want := lines[0].number(c.field) / 1e3; math.Abs(exemplar.Value-want) > 1e-9 {
			t.Errorf("the exemplar is %v s, want %v s", exemplar.Value, want)
		}
	}
}

func TestShortAndUnsampledWaitsAreCounted(t *testing.T) {
	s := newService(t).join(exporters.WithMinWait(time.Hour))
	m := mutex("inventory")
	contend(s.tracer, m, briefly)
	waitUnder(unsampled(), m, briefly)
	s.shutdown()
	equal(t, "spans", len(s.spans("lock.")), 0)
	equal(t, "waits", s.histogram("lock.wait.duration", "inventory").Count, 2)
	equal(t, "holds", s.histogram("lock.hold.duration", "inventory").Count, 2)
}

func TestWaitersMetricFollowsTheQueue(t *testing.T) {
	if ranInParallel(t) {
		return
	}
	s := newService(t).join()
	m := mutex("inventory")
	shows := func(n int) {
		eventually(t, strconv.Itoa(n)+" waiters", func() bool { return s.sum("lock.waiters", "inventory") == n })
	}
	contend(untraced, m, func() {
		ctx, cancel := context.WithCancel(testrun.Context(t))
		finish := parked(func() { _ = m.LockContext(ctx) })
		shows(2)
		cancel()
		finish()
		shows(1)
	})
	shows(0)
	contend(untraced, m, func() {
		shows(1)
		s.shutdown()
	})
	equal(t, "waiters after Shutdown", s.sum("lock.waiters", "inventory"), 0)
}

func TestCancellationsAreCounted(t *testing.T) {
	s := newService(t).join()
	m := mutex("inventory")
	contend(untraced, m, briefly)
	for range 3 {
		fails(t, giveUp(testrun.Context(t), m), "inventory")
	}
	s.shutdown()
	equal(t, "cancellations", s.sum("lock.cancellations", "inventory"), 3)
	equal(t, "waits", s.histogram("lock.wait.duration", "inventory").Count, 4)
}

func TestGateHasTheMetricsOfALock(t *testing.T) {
	s, g, ctx := newService(t).join(), aqs.NewGate("uploads", 1), testrun.Context(t)
	g.Took(ctx, 1)() // nobody waits for this one
	gaveBack := g.Took(ctx, 1)
	patient, hasty := g.Waits(ctx, 1), g.Waits(ctx, 1)
	eventually(t, "two waiters", func() bool { return s.sum("lock.waiters", "uploads") == 2 })
	hasty(context.Canceled)
	gaveBack()
	patient(nil)
	s.shutdown()

	equal(t, "waits", s.histogram("lock.wait.duration", "uploads").Count, 2)
	equal(t, "holds", s.histogram("lock.hold.duration", "uploads").Count, 1)
	equal(t, "cancellations", s.sum("lock.cancellations", "uploads"), 1)
	equal(t, "waiters", s.sum("lock.waiters", "uploads"), 0)
}

func TestFloodOfNamesMakesABoundedNumberOfSeries(t *testing.T) {
	s := newService(t).join(exporters.WithMinWait(time.Hour))
	for i := range 300 {
		contend(untraced, mutex("user-"+strconv.Itoa(i)), briefly)
	}
	s.shutdown()
	series := s.histograms("lock.wait.duration")
	equal(t, "series", len(series), 256+1)
	equal(t, "waits under (other)", series["(other)"].Count, 300-256)
}
