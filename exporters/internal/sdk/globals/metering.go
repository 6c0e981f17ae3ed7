package globals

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

	"github.com/lockspan/lockspan/exporters/internal/fields"
	"github.com/lockspan/lockspan/exporters/internal/providers"
	"github.com/lockspan/lockspan/exporters/internal/sdk"
	"github.com/lockspan/lockspan/exporters/internal/stdio"
)

// metering is lockspan's meter provider, with a reader for each place that metrics go to. It
// implements [providers.Export].
type metering struct {
	env    *sdk.Env
	onLoss providers.LossFunc

	provider *sdkmetric.MeterProvider
	pushes   []*pushReader // the readers other than Prometheus's, which is scraped

	usedByProgram atomic.Bool // the program has made an instrument, whose use cannot be seen
}

// addTo gives own a meter provider, unless metrics go nowhere.
func (m *metering) addTo(ctx context.Context, own *providers.SDK, to sdk.Exporters, res *resource.Resource) {
	readers := m.newReaders(ctx, to)
	if len(readers) == 0 {
		return
	}
	m.refuseProducers()
	options := []sdkmetric.Option{sdkmetric.WithResource(res), sdkmetric.WithView(m.noteInstrument)}
	for _, reader := range readers {
		options = append(options, sdkmetric.WithReader(reader))
	}
	m.provider = sdkmetric.NewMeterProvider(options...)
	for _, push := range m.pushes {
		go push.run()
	}

	own.MeterProvider = m.provider
	own.MetricsRecorded = m.recorded
	own.Exports = append(own.Exports, m)
}

func (m *metering) newReaders(ctx context.Context, to sdk.Exporters) (readers []sdkmetric.Reader) {
	pushTo := func(exporter sdkmetric.Exporter) {
		reader := newPushReader(m.env, exporter, m.onLoss)
		m.pushes = append(m.pushes, reader)
		readers = append(readers, reader)
	}
	if to.OTLP != nil {
		tentative := len(to.Named) == 0 && to.OTLP.IsGeneral()
		exporter, err := newMetricExporter(ctx, to.OTLP, tentative)
		if m.env.Started("metrics over OTLP", err) {
			pushTo(exporter)
		}
	}
	if to.Has("console") {
		exporter, err := stdoutmetric.New(stdoutmetric.WithWriter(stdio.For(os.Stdout)))
		if m.env.Started("metrics to the console", err) {
			pushTo(exporter)
		}
	}
	if to.Has("prometheus") {
		reader, err := listenForScrapes(prometheusAddress(m.env))
		if m.env.Started("metrics at OTEL_EXPORTER_PROMETHEUS_HOST and OTEL_EXPORTER_PROMETHEUS_PORT", err) {
			readers = append(readers, reader)
		}
	}
	return readers
}

func prometheusAddress(env *sdk.Env) string {
	host := cmp.Or(env.Get("OTEL_EXPORTER_PROMETHEUS_HOST"), "localhost")
	port := cmp.Or(env.Get("OTEL_EXPORTER_PROMETHEUS_PORT"), "9464")
	return net.JoinHostPort(strings.Trim(host, "[]"), port)
}

// refuseProducers leaves a notice if any is asked for. The one that the specification has
// reads Prometheus's client, which would link that, and with it expvar.
func (m *metering) refuseProducers() {
	isKnown := func(string) bool { return false }
	want := "none" + fields.HintInSource("; for any other, give WithMeterProvider a provider of your own")
	m.env.Choices("OTEL_METRICS_PRODUCERS", isKnown, want)
}

// noteInstrument is a view that changes nothing. The SDK calls it for each new instrument.
func (m *metering) noteInstrument(instrument sdkmetric.Instrument) (sdkmetric.Stream, bool) {
	if instrument.Scope.Name != fields.Scope {
		m.usedByProgram.Store(true)
	}
	return sdkmetric.Stream{}, false
}

func (m *metering) recorded() {
	for _, push := range m.pushes {
		push.recorded.Add(1)
	}
}

// Pending reports whether an export might send something new.
func (m *metering) Pending() bool {
	if m.usedByProgram.Load() {
		return len(m.pushes) > 0
	}
	return slices.ContainsFunc(m.pushes, (*pushReader).pending)
}

// Closing has nothing to mark: only the last export can fail a shutdown.
func (m *metering) Closing() {}

// Shutdown makes the last export.
func (m *metering) Shutdown(ctx context.Context) error {
	if err := m.provider.Shutdown(ctx); err != nil {
		return notDelivered(err)
	}
	return nil
}
