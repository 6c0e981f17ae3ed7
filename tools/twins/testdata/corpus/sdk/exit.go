package main

import (
	"context"
	"fmt"
	"time"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"

	"example.com/corpus/twin"
)

// loudExporter says that it was called.
type loudExporter struct{}

func (loudExporter) ExportSpans(context.Context, []sdktrace.ReadOnlySpan) error {
	fmt.Println("exported")
	return nil
}

func (loudExporter) Shutdown(context.Context) error {
	fmt.Println("shut down")
	return nil
}

var unflushed *sdktrace.TracerProvider

func (cases) ExitCallsNoExporter() {
	unflushed = sdktrace.NewTracerProvider(sdktrace.WithBatcher(loudExporter{}, sdktrace.WithBatchTimeout(time.Hour)))
	_, span := unflushed.Tracer("app").Start(context.Background(), "request")
	twin.Wait()
	span.End()
	fmt.Println("exiting")
}
