package ownsdk

import (
	"cmp"
	"context"
	"net"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"

	"go.opentelemetry.io/otel/exporters/stdout/stdoutmetric"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	"go.opentelemetry.io/otel/sdk/resource"

	"github.com/lockspan/lockspan/exporters/internal/bulk"
	"github.com/lockspan/lockspan/exporters/internal/fromenv"
	"github.com/lockspan/lockspan/exporters/internal/hints"
	"github.com/lockspan/lockspan/exporters/internal/otelenv"
	"github.com/lockspan/lockspan/exporters/internal/prom"
	"github.com/lockspan/lockspan/exporters/internal/stdio"
	"github.com/lockspan/lockspan/exporters/internal/vocab"
	"github.com/lockspan/lockspan/trace"
)

// metering is a meter provider, and what feeds its readers.
type metering struct {
	provider   *sdkmetric.MeterProvider // nil if metrics go nowhere
	histograms []*bulk.Producer         // one for each reader
	pushes     []*pushReader
	onLoss     func(reason string, count int64, cause error)
	shared     atomic.Bool // the service has made an instrument, whose use cannot be seen
}

func (m *metering) addHistograms(tallies []trace.Tally) {
	for _, p := range m.histograms {
		p.Add(tallies)
	}
	if len(tallies) == 0 {
		return
	}
	for _, p := range m.pushes {
		p.recorded.Add(1)
	}
}

// pending reports whether an export might send something new.
func (m *metering) pending() bool {
	return slices.ContainsFunc(m.pushes, func(p *pushReader) bool { return m.shared.Load() || p.pending() })
}

// noteInstrument is a view that changes nothing.
func (m *metering) noteInstrument(instrument sdkmetric.Instrument) (sdkmetric.Stream, bool) {
	if instrument.Scope.Name != vocab.Scope {
		m.shared.Store(true)
	}
	return sdkmetric.Stream{}, false
}

func (m *metering) shutdown(ctx context.Context) error {
	if m.provider == nil {
		return nil
	}
	if err := m.provider.Shutdown(ctx); err != nil {
		return notDelivered(err)
	}
	return nil
}

func newProducer(env *otelenv.Env, temporality metricdata.Temporality, aggregation sdkmetric.Aggregation) *bulk.Producer {
	limit, _ := strconv.Atoi(env.Get("OTEL_GO_X_CARDINALITY_LIMIT")) // none if it is not set
	return bulk.NewProducer(bulk.Config{
		Temporality: temporality, Aggregation: aggregation, ExemplarFilter: env.Get("OTEL_METRICS_EXEMPLAR_FILTER"), CardinalityLimit: limit,
	})
}

func (m *metering) build(ctx context.Context, env *otelenv.Env, to fromenv.Exports, res *resource.Resource) {
	var readers []sdkmetric.Option
	periodic := func(exporter sdkmetric.Exporter) {
		const kind = sdkmetric.InstrumentKindHistogram
		histograms := newProducer(env, exporter.Temporality(kind), exporter.Aggregation(kind))
		p := newPushReader(env, exporter, histograms, m.onLoss)
		readers = append(readers, sdkmetric.WithReader(p))
		m.histograms = append(m.histograms, histograms)
		m.pushes = append(m.pushes, p)
	}
	if to.OTLP != nil {
		if exporter, err := newMetricExporter(ctx, to.OTLP, len(to.Named) == 0 && to.OTLP.IsGeneral()); fromenv.Started(env, "metrics over OTLP", err) {
			periodic(exporter)
		}
	}
	if to.Has("console") {
		if exporter, err := stdoutmetric.New(stdoutmetric.WithWriter(stdio.For(os.Stdout))); fromenv.Started(env, "metrics to the console", err) {
			periodic(exporter)
		}
	}
	if to.Has("prometheus") {
		host := strings.Trim(cmp.Or(env.Get("OTEL_EXPORTER_PROMETHEUS_HOST"), "localhost"), "[]")
		p := newProducer(env, metricdata.CumulativeTemporality, sdkmetric.AggregationDefault{})
		reader, err := prom.Listen(net.JoinHostPort(host, cmp.Or(env.Get("OTEL_EXPORTER_PROMETHEUS_PORT"), "9464")), p)
		if fromenv.Started(env, "metrics at OTEL_EXPORTER_PROMETHEUS_HOST and OTEL_EXPORTER_PROMETHEUS_PORT", err) {
			readers = append(readers, sdkmetric.WithReader(reader))
			m.histograms = append(m.histograms, p)
		}
	}
	if len(readers) == 0 {
		return
	}
	// A producer that reads Prometheus's client would link it, and with it expvar.
	env.Choices("OTEL_METRICS_PRODUCERS", func(string) bool { return false },
		"none"+hints.InSource("; for any other, give WithMeterProvider a provider of your own"))
	m.provider = sdkmetric.NewMeterProvider(append(readers, sdkmetric.WithResource(res), sdkmetric.WithView(m.noteInstrument))...)
	for _, p := range m.pushes {
		go p.run()
	}
}
