package ownsdk

import (
	"cmp"
	"context"
	"net"
	"os"
	"strconv"
	"strings"

	"go.opentelemetry.io/otel/exporters/stdout/stdoutmetric"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	"go.opentelemetry.io/otel/sdk/resource"

	"github.com/lockspan/lockspan/exporters/internal/bulk"
	"github.com/lockspan/lockspan/exporters/internal/otelenv"
	"github.com/lockspan/lockspan/exporters/internal/prom"
	"github.com/lockspan/lockspan/trace"
)

// producers has one for each reader.
type producers []*bulk.Producer

func (all producers) add(tallies []trace.Tally) {
	for _, p := range all {
		p.Add(tallies)
	}
}

func newProducer(env *otelenv.Env, temporality metricdata.Temporality, aggregation sdkmetric.Aggregation) *bulk.Producer {
	limit, _ := strconv.Atoi(env.Get("OTEL_GO_X_CARDINALITY_LIMIT")) // none if it is not set
	return bulk.NewProducer(bulk.Config{
		Temporality: temporality, Aggregation: aggregation, ExemplarFilter: env.Get("OTEL_METRICS_EXEMPLAR_FILTER"), CardinalityLimit: limit,
	})
}

// newMeterProvider returns nil if metrics go nowhere.
func newMeterProvider(ctx context.Context, env *otelenv.Env, to exports, res *resource.Resource) (*sdkmetric.MeterProvider, producers) {
	var readers []sdkmetric.Option
	var histograms producers
	periodic := func(exporter sdkmetric.Exporter) {
		const kind = sdkmetric.InstrumentKindHistogram
		p := newProducer(env, exporter.Temporality(kind), exporter.Aggregation(kind))
		readers, histograms = append(readers, sdkmetric.WithReader(sdkmetric.NewPeriodicReader(exporter, sdkmetric.WithProducer(p)))), append(histograms, p)
	}
	if to.otlp != nil {
		if exporter, err := newMetricExporter(ctx, to.otlp, len(to.named) == 0 && to.otlp.IsGeneral()); started(env, "metrics over OTLP", err) {
			periodic(exporter)
		}
	}
	if to.has("console") {
		if exporter, err := stdoutmetric.New(stdoutmetric.WithWriter(os.Stdout)); started(env, "metrics to the console", err) {
			periodic(exporter)
		}
	}
	if to.has("prometheus") {
		host := strings.Trim(cmp.Or(env.Get("OTEL_EXPORTER_PROMETHEUS_HOST"), "localhost"), "[]")
		p := newProducer(env, metricdata.CumulativeTemporality, sdkmetric.AggregationDefault{})
		reader, err := prom.Listen(net.JoinHostPort(host, cmp.Or(env.Get("OTEL_EXPORTER_PROMETHEUS_PORT"), "9464")), p)
		if started(env, "metrics at OTEL_EXPORTER_PROMETHEUS_HOST and OTEL_EXPORTER_PROMETHEUS_PORT", err) {
			readers, histograms = append(readers, sdkmetric.WithReader(reader)), append(histograms, p)
		}
	}
	if len(readers) == 0 {
		return nil, nil
	}
	// A producer that reads Prometheus's client would link it, and with it expvar.
	env.Choices("OTEL_METRICS_PRODUCERS", func(string) bool { return false }, "none; for any other, give WithMeterProvider a provider of your own")
	return sdkmetric.NewMeterProvider(append(readers, sdkmetric.WithResource(res))...), histograms
}
