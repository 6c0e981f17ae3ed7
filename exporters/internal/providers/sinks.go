package providers

import (
	"errors"
	"time"

	"go.opentelemetry.io/otel"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/exporters/internal/fields"
	"github.com/lockspan/lockspan/exporters/internal/metrics"
	"github.com/lockspan/lockspan/exporters/internal/spans"
	"github.com/lockspan/lockspan/internal/built"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace"
)

// MetricSink returns one that records through the meter provider that an option gave, or else
// that of lockspan's own SDK, or else the global one.
func (r *Registry) MetricSink() (trace.Sink, error) {
	if own := r.Own(); own != nil && own.MeterProvider != nil {
		return ownMetricSink(own)
	}
	provider := r.config.MeterProvider
	if provider == nil {
		provider = otel.GetMeterProvider()
	}
	sink, err := metrics.Sink(provider)
	sink.Handle = built.AsHost(sink.Handle)
	return sink, err
}

// ownMetricSink tells the SDK when it has something new, so that an exit with nothing to say
// need not wait for a collector.
func ownMetricSink(own *SDK) (trace.Sink, error) {
	sink, err := metrics.Sink(own.MeterProvider)
	record := sink.Handle
	sink.Handle = func(totals trace.Record) {
		record(totals)
		if len(totals.(*trace.Totals).Locks) > 0 {
			own.MetricsRecorded()
		}
	}
	return sink, err
}

// spanSink gives each record to package spans, with a tracer of the provider that it belongs to.
type spanSink struct {
	registry *Registry
	spans    trace.Sink
	tracer   oteltrace.Tracer // for the record in hand
}

// SpanSink returns one that makes spans of the records that lasted at least minWait.
func (r *Registry) SpanSink(minWait time.Duration) trace.Sink {
	s := &spanSink{registry: r}
	s.spans = spans.Sink(func() oteltrace.Tracer { return s.tracer }, minWait)
	return trace.Sink{Wants: s.wants, Handle: s.handle}
}

func (s *spanSink) wants(record trace.Record) bool {
	// Totals make no span. But they follow even waits that are too short for one, and so
	// are an early chance to follow a new global provider.
	if _, isTotals := record.(*trace.Totals); isTotals {
		return s.registry.globalWasReplaced()
	}
	return s.registry.mayExportSpans() && s.spans.Wants(record)
}

// mayExportSpans is false only if providerFor would surely find none.
func (r *Registry) mayExportSpans() bool {
	d := r.byDefault.Load()
	if d == nil {
		return true // it is too soon to tell
	}
	return d.exports || r.globalWasReplaced() || r.followed.anyAnnounced() || r.standbyMayExport()
}

var errNoRoom = errors.New("the program's exporter is behind, so lock spans are giving way to its own")

func (s *spanSink) handle(record trace.Record) {
	r := s.registry
	r.Refresh()
	d := r.byDefault.Load()
	if _, isTotals := record.(*trace.Totals); isTotals || d == nil {
		return
	}

	provider, own := r.providerFor(requestOf(record), d)
	switch {
	case provider == nil:
		return
	case own:
		s.write(record, provider)
	case built.SpanQueuesHaveRoom():
		runtimelink.AsHost(func() { s.write(record, provider) })
	default:
		r.config.OnLoss(fields.ExportQueueFull, 1, errNoRoom)
	}
	if d.wasShutDown() {
		r.spansCameLate.Store(true)
	}
}

func (s *spanSink) write(record trace.Record, provider oteltrace.TracerProvider) {
	s.tracer = provider.Tracer(fields.Scope)
	defer func() { s.tracer = nil }() // it would keep the provider alive
	s.spans.Handle(record)
}

// providerFor applies the rule in the package's comment. It returns nil if there is no
// provider, and reports whether the provider runs only lockspan's code.
func (r *Registry) providerFor(request oteltrace.SpanContext, d *defaultProvider) (oteltrace.TracerProvider, bool) {
	// If the default provider wraps the maker, the spans go through the wrapper too.
	if maker := r.followed.makerOf(request); maker != nil && maker != d.host {
		return maker, false
	}
	if d.exports && r.isOwnGlobal(d.provider) {
		return d.host, true
	}
	if d.exports {
		return d.provider, false
	}
	if oldest := r.followed.oldestAnnounced(); oldest != nil {
		return oldest, false
	}
	if standby := r.standby(); standby != nil {
		return standby, true
	}
	return nil, false
}

// requestOf returns the request under which a record's spans would go, which may be none.
func requestOf(record trace.Record) oteltrace.SpanContext {
	switch r := record.(type) {
	case *trace.Wait:
		return r.Request
	case *trace.Hold:
		return r.Request
	case *trace.Await:
		return r.Request
	case *trace.Summary:
		return r.Request
	case *trace.Stall:
		return r.Waiters[0].Request
	case *trace.Victim:
		return r.Request
	case *trace.Order:
		return r.Cycle[0].Request
	case *trace.Deadlock:
		for _, link := range r.Cycle {
			if link.Request.IsSampled() {
				return link.Request
			}
		}
	}
	return oteltrace.SpanContext{}
}
