package main

import (
	"context"
	"fmt"
	"sync"
	"time"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"

	"example.com/corpus/twin"
)

// lateExporter counts the program's spans, once it is let go.
type lateExporter struct {
	letGo chan struct{}
	own   int
}

func (e *lateExporter) ExportSpans(_ context.Context, spans []sdktrace.ReadOnlySpan) error {
	<-e.letGo
	for _, span := range spans {
		if span.InstrumentationScope().Name == "app" {
			e.own++
		}
	}
	return nil
}

func (*lateExporter) Shutdown(context.Context) error { return nil }

func (cases) LosesNoSpanBehindASlowExporter() {
	const requests = 100
	exporter := &lateExporter{letGo: make(chan struct{})}
	provider := sdktrace.NewTracerProvider(
		sdktrace.WithBatcher(exporter, sdktrace.WithMaxQueueSize(requests), sdktrace.WithMaxExportBatchSize(4)))
	var mu sync.Mutex
	for range requests {
		_, span := provider.Tracer("app").Start(context.Background(), "request")
		mu.Lock()
		time.AfterFunc(2*time.Millisecond, mu.Unlock)
		mu.Lock()
		mu.Unlock()
		span.End()
	}
	close(exporter.letGo)
	twin.Check(provider.Shutdown(context.Background()))
	fmt.Println(exporter.own)
}

func (cases) ShutsDownAnIdleProviderWithNoTimeLeft() {
	provider := sdktrace.NewTracerProvider()
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	fmt.Println(provider.ForceFlush(ctx), provider.Shutdown(ctx))
}

// countingContext counts the values that it is asked for.
type countingContext struct {
	context.Context
	asked int
}

func (c *countingContext) Value(key any) any {
	c.asked++
	return c.Context.Value(key)
}

func (cases) ASpanAsksAContextNothingMore() {
	ctx := &countingContext{Context: context.Background()}
	_, span := sdktrace.NewTracerProvider().Tracer("app").Start(ctx, "request")
	twin.Wait()
	span.End()
	fmt.Println(ctx.asked)
}
