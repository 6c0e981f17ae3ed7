package ownsdk

import (
	"context"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	"go.opentelemetry.io/otel/sdk/resource"

	"github.com/lockspan/lockspan/exporters/internal/fromenv"
	"github.com/lockspan/lockspan/exporters/internal/otelenv"
)

func TestMetricsArePendingUntilAnExportSucceeds(t *testing.T) {
	var refuses atomic.Bool
	collector := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if refuses.Load() {
			w.WriteHeader(http.StatusForbidden)
		}
	}))
	defer collector.Close()
	t.Setenv("OTEL_EXPORTER_OTLP_METRICS_ENDPOINT", collector.URL)
	t.Setenv("OTEL_EXPORTER_OTLP_METRICS_PROTOCOL", "http/protobuf")
	t.Setenv("OTEL_METRICS_EXPORTER", "otlp")
	ctx, env, m := context.Background(), otelenv.Read(), &metering{onLoss: func(string, int64, error) {}}
	m.build(ctx, env, fromenv.Choose(env, "OTEL_METRICS_EXPORTER", env.Metrics(), "v1/metrics"), resource.Empty())
	defer func() { _ = m.shutdown(ctx) }()

	flush := func(refused bool) {
		refuses.Store(refused)
		_ = m.provider.ForceFlush(ctx) // what is pending tells
	}
	for _, step := range []struct {
		name    string
		do      func()
		pending bool
	}{
		{"the start", func() {}, false},
		{"a tally", m.recorded, true},
		{"a refusal", func() { flush(true) }, true},
		{"an export", func() { flush(false) }, false},
		{"an instrument of the service's", func() { _, _ = m.provider.Meter("shop").Int64Counter("orders") }, true},
	} {
		step.do()
		if m.pending() != step.pending {
			t.Errorf("after %s, pending is %v", step.name, !step.pending)
		}
	}
}
