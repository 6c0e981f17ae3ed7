package pipeline

import (
	"context"

	"go.opentelemetry.io/otel/metric"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	oteltrace "go.opentelemetry.io/otel/trace"
)

// SDK is OpenTelemetry as it was set up for a service that has none. Another
// package builds it, so that this one links no exporter.
type SDK struct {
	Tracing      oteltrace.TracerProvider // nil if there is none
	Host         *sdktrace.TracerProvider // behind Tracing
	ExportsSpans bool
	Metering     metric.MeterProvider // nil if metrics go nowhere
	Recorded     func()               // is told that Metering has been given the tallies of locks
	Notices      []string             // about variables that could not be used

	MakeGlobal func()
	Pending    func() bool // whether Shutdown has anything new to deliver
	Closing    func()      // marks the start of a shutdown: from then on, a loss fails it
	Shutdown   func(context.Context) error
}

// Needs is what a pipeline asks of an SDK.
type Needs struct {
	Metrics bool // the service has no meter provider either
	OnLoss  func(reason string, count int64, cause error)

	// OnNewProvider is to be called on seeing that the global tracer provider has
	// been replaced, before starting a span with it.
	OnNewProvider func()
}
