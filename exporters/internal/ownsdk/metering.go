package ownsdk

import (
	"cmp"
	"context"
	"net"
	"os"
	"slices"
	"strings"
	"sync/atomic"

	"go.opentelemetry.io/otel/exporters/stdout/stdoutmetric"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/resource"

	"github.com/lockspan/lockspan/exporters/internal/fromenv"
	"github.com/lockspan/lockspan/exporters/internal/hints"
	"github.com/lockspan/lockspan/exporters/internal/otelenv"
	"github.com/lockspan/lockspan/exporters/internal/prom"
	"github.com/lockspan/lockspan/exporters/internal/stdio"
	"github.com/lockspan/lockspan/exporters/internal/vocab"
)

// metering is a meter provider, and what feeds its readers.
type metering struct {
	provider *sdkmetric.MeterProvider // nil if metrics go nowhere
	pushes   []*pushReader
	onLoss   func(reason string, count int64, cause error)
	shared   atomic.Bool // the service has made an instrument, whose use cannot be seen
}

func (m *metering) recorded() {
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

func (m *metering) build(ctx context.Context, env *otelenv.Env, to fromenv.Exports, res *resource.Resource) {
	var readers []sdkmetric.Option
	periodic := func(exporter sdkmetric.Exporter) {
		p := newPushReader(env, exporter, m.onLoss)
		readers = append(readers, sdkmetric.WithReader(p))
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
		reader, err := prom.Listen(net.JoinHostPort(host, cmp.Or(env.Get("OTEL_EXPORTER_PROMETHEUS_PORT"), "9464")))
		if fromenv.Started(env, "metrics at OTEL_EXPORTER_PROMETHEUS_HOST and OTEL_EXPORTER_PROMETHEUS_PORT", err) {
			readers = append(readers, sdkmetric.WithReader(reader))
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
