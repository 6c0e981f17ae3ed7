package globals

import (
	"context"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	sdkmetric "go.opentelemetry.io/otel/sdk/metric"

	"github.com/lockspan/lockspan/exporters/internal/providers"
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
	ctx := context.Background()
	own := Build(ctx, providers.Needs{Metrics: true, OnLoss: func(string, int64, error) {}})
	provider := own.MeterProvider.(*sdkmetric.MeterProvider)
	defer func() { _ = own.Shutdown(ctx) }()

	flush := func(refused bool) {
		refuses.Store(refused)
		_ = provider.ForceFlush(ctx) // what is pending tells
	}
	for _, step := range []struct {
		name    string
		do      func()
		pending bool
	}{
		{"the start", func() {}, false},
		{"a tally", own.MetricsRecorded, true},
		{"a refusal", func() { flush(true) }, true},
		{"an export", func() { flush(false) }, false},
		{"an instrument of the service's", func() { _, _ = provider.Meter("shop").Int64Counter("orders") }, true},
	} {
		step.do()
		if own.Pending() != step.pending {
			t.Errorf("after %s, pending is %v", step.name, !step.pending)
		}
	}
}

func TestAFlushThatIsNotWaitedForIsNoLoss(t *testing.T) {
	flushing, stopWaiting := context.WithCancel(context.Background())
	answer := make(chan struct{})
	collector := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		stopWaiting()
		<-answer
	}))
	defer collector.Close()
	t.Setenv("OTEL_EXPORTER_OTLP_METRICS_ENDPOINT", collector.URL)
	t.Setenv("OTEL_EXPORTER_OTLP_METRICS_PROTOCOL", "http/protobuf")
	t.Setenv("OTEL_METRICS_EXPORTER", "otlp")
	onLoss := func(_ string, _ int64, cause error) { t.Errorf("a loss: %v", cause) }
	own := Build(context.Background(), providers.Needs{Metrics: true, OnLoss: onLoss})
	defer func() { _ = own.Shutdown(context.Background()) }()
	defer close(answer)

	if err := own.MeterProvider.(*sdkmetric.MeterProvider).ForceFlush(flushing); err == nil {
		t.Error("the flush waited for the collector")
	}
}
