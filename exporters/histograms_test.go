package exporters_test

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	oteltrace "go.opentelemetry.io/otel/trace"
	metricspb "go.opentelemetry.io/proto/otlp/metrics/v1"
)

// shape describes an exported histogram of one lock.
func shape(t *testing.T, m *metricspb.Metric) (text string, exemplars []*metricspb.Exemplar) {
	if h := m.GetExponentialHistogram(); h != nil {
		p := only(t, "points", h.DataPoints)
		return fmt.Sprint("exponential ", h.AggregationTemporality, " ", p.Count), p.Exemplars
	}
	p := only(t, "points", m.GetHistogram().DataPoints)
	return fmt.Sprint(len(p.ExplicitBounds), " bounds ", m.GetHistogram().AggregationTemporality, " ", p.Count), p.Exemplars
}

func TestOwnSDKExportsHistogramsAsTheEnvironmentAsks(t *testing.T) {
	if ranInParallel(t) {
		return
	}
	const prefix = "OTEL_EXPORTER_OTLP_METRICS_"
	for _, c := range []struct {
		name, variable, value, want string
		exemplars                   bool
	}{
		{"default", "OTEL_SERVICE_NAME", "shop", "12 bounds AGGREGATION_TEMPORALITY_CUMULATIVE 2", true},
		{"delta", prefix + "TEMPORALITY_PREFERENCE", "Delta", "12 bounds AGGREGATION_TEMPORALITY_DELTA 1", true},
		{"low_memory", prefix + "TEMPORALITY_PREFERENCE", "lowmemory", "12 bounds AGGREGATION_TEMPORALITY_DELTA 1", true},
		{"exponential", prefix + "DEFAULT_HISTOGRAM_AGGREGATION", "base2_exponential_bucket_histogram", "exponential AGGREGATION_TEMPORALITY_CUMULATIVE 2", true},
		{"no_exemplars", "OTEL_METRICS_EXEMPLAR_FILTER", "ALWAYS_OFF", "12 bounds AGGREGATION_TEMPORALITY_CUMULATIVE 2", false},
	} {
		t.Run(c.name, func(t *testing.T) {
			overBothProtocols(t, func(t *testing.T, protocol string) {
				collector := newCollector(t, protocol, healthy)
				t.Setenv(c.variable, c.value)
				s := startBare(t)
				contend(untraced, mutex("inventory"), briefly)
				eventually(t, "the first wait", func() bool {
					succeeds(t, flushOwnMetrics(t))
					collector.mu.Lock()
					defer collector.mu.Unlock()
					return len(collector.waits) > 0
				})
				contend(s.tracer, mutex("inventory"), lasting(time.Millisecond))
				succeeds(t, shutdownWithin(s.pipeline, patience))

				got, exemplars := shape(t, collector.waits[len(collector.waits)-1])
				equal(t, "the last export", got, c.want)
				if equal(t, "has an exemplar", len(exemplars) > 0, c.exemplars); len(exemplars) > 0 {
					equal(t, "its trace", oteltrace.TraceID(exemplars[0].TraceId), oteltrace.TraceID(only(t, "orders", collector.spans("order")).TraceId))
				}
			})
		})
	}
}

func TestEachMetricExporterGetsTheHistograms(t *testing.T) {
	c := newCollector(t, httpProtocol, healthy)
	t.Setenv("OTEL_METRICS_EXPORTER", "otlp,console")
	t.Setenv("OTEL_EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE", "delta")
	console, err := os.Create(filepath.Join(t.TempDir(), "console"))
	succeeds(t, err)
	stdout := os.Stdout
	os.Stdout = console
	s := startBare(t)
	os.Stdout = stdout
	succeeds(t, s.contendAndShutdown(patience))
	succeeds(t, console.Close())

	printed, err := os.ReadFile(console.Name())
	succeeds(t, err)
	contains(t, string(printed), `"Name":"lock.wait.duration"`, `"Name":"lock.hold.duration"`, `"Count":1,`, `"Bounds":[0.00001,`)
	got, _ := shape(t, only(t, "exports", c.waits))
	equal(t, "over OTLP", got, "12 bounds AGGREGATION_TEMPORALITY_DELTA 1")
}
