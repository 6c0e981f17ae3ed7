package spans

import (
	"context"
	"fmt"
	"testing"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"

	"github.com/lockspan/lockspan/exporters/internal/fields"
)

type panicking struct{ *tracetest.NoopExporter }

func (panicking) ExportSpans(context.Context, []sdktrace.ReadOnlySpan) error { panic("broken") }

func TestExporterThatPanicsIsCountedAsALoss(t *testing.T) {
	var loss string
	d := NewDelivery(panicking{tracetest.NewNoopExporter()}, DeliveryConfig{
		QueueSize: 1, Explain: func(err error) error { return err },
		OnLoss: func(reason string, spans int64, cause error) { loss = fmt.Sprint(reason, " ", spans, " ", cause) },
	})
	_, span := sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(d)).Tracer("shop").Start(context.Background(), "order")
	span.End()
	if err := d.Shutdown(context.Background()); err == nil || loss != "export_failed 1 the span exporter panicked: broken" {
		t.Errorf("Shutdown returned %v, and the loss was %q", err, loss)
	}
}

// gated exports nothing until it is opened.
type gated struct {
	*tracetest.InMemoryExporter
	open chan struct{}
}

func (g gated) ExportSpans(ctx context.Context, spans []sdktrace.ReadOnlySpan) error {
	<-g.open
	return g.InMemoryExporter.ExportSpans(ctx, spans)
}

func TestLockSpansLeaveTheServiceAWholeQueue(t *testing.T) {
	const size = 8
	exporter := gated{tracetest.NewInMemoryExporter(), make(chan struct{})}
	d := NewDelivery(exporter, DeliveryConfig{QueueSize: size, OnLoss: func(string, int64, error) {}})
	provider := sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(d))
	defer func() { _ = provider.Shutdown(context.Background()) }()
	for _, scope := range []string{fields.Scope, "shop"} {
		for range 3 * size {
			_, span := provider.Tracer(scope).Start(context.Background(), scope)
			span.End()
		}
	}
	close(exporter.open)
	if err := d.ForceFlush(context.Background()); err != nil {
		t.Fatal(err)
	}
	counts := make(map[string]int)
	for _, span := range exporter.GetSpans() {
		counts[span.Name]++
	}
	if counts[fields.Scope] != size || counts["shop"] != size {
		t.Errorf("exported %v", counts)
	}
}
