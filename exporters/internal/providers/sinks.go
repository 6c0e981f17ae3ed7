package providers

import (
	"errors"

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

// SpanSink returns one that makes spans. It sets the config's WithTracer itself.
func (r *Registry) SpanSink(config spans.Config) trace.Sink {
	config.WithTracer = r.withTracer
	r.spans = spans.NewSink(config)
	return trace.Sink{Wants: r.wantsSpans, Handle: r.makeSpans}
}

func (r *Registry) wantsSpans(record trace.Record) bool {
	// Totals make no span. But they follow even waits that are too short for one, and so
	// are an early chance to follow a new global provider.
	if _, isTotals := record.(*trace.Totals); isTotals {
		return r.globalWasReplaced()
	}
	return r.mayExportSpans() && r.spans.Wants(record)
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

func (r *Registry) makeSpans(record trace.Record) {
	r.Refresh()
	r.spans.Handle(record)
	if totals, isTotals := record.(*trace.Totals); isTotals && totals.Final {
		r.spans.Flush()
	}
}

// withTracer is that of [spans.Config].
func (r *Registry) withTracer(request oteltrace.SpanContext, draw func(oteltrace.Tracer)) {
	d := r.byDefault.Load()
	if d == nil {
		return
	}
	provider, own := r.providerFor(request, d)
	switch {
	case provider == nil:
		return
	case own:
		draw(provider.Tracer(fields.Scope))
	case built.SpanQueuesHaveRoom():
		runtimelink.AsHost(func() { draw(provider.Tracer(fields.Scope)) })
	default:
		r.config.OnLoss(fields.ExportQueueFull, 1, errNoRoom)
	}
	if d.wasShutDown() {
		r.spansCameLate.Store(true)
	}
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
