package sdk

import (
	"context"

	"go.opentelemetry.io/otel/exporters/otlp/otlptrace"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracegrpc"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"

	"github.com/lockspan/lockspan/exporters/internal/spans"
)

// newSpanExporter connects to d. Call it inside [Env.Apply]: the exporter
// reads the headers and the compression itself.
func (d *Destination) newSpanExporter(ctx context.Context) (sdktrace.SpanExporter, error) {
	address, isGRPC := d.Address()
	if isGRPC {
		dial := d.DialOptions("OTel OTLP Exporter Go/" + otlptrace.Version())
		exporter, err := otlptracegrpc.New(ctx,
			otlptracegrpc.WithEndpoint(address),
			otlptracegrpc.WithTLSCredentials(d.Credentials()),
			otlptracegrpc.WithDialOption(dial...))
		return &spanExporter{exporter, func() {}}, err
	}
	client := d.Client()
	exporter, err := otlptracehttp.New(ctx,
		otlptracehttp.WithEndpointURL(address),
		otlptracehttp.WithTLSClientConfig(nil), // the client has it, and this undoes the reading of the variables
		otlptracehttp.WithHTTPClient(client))
	return &spanExporter{exporter, client.CloseIdleConnections}, err
}

// spanExporter returns a partial success as a [spans.RejectedError].
type spanExporter struct {
	sdktrace.SpanExporter
	disconnect func()
}

func (e *spanExporter) ExportSpans(ctx context.Context, batch []sdktrace.ReadOnlySpan) error {
	ctx, rejection := CatchRejection(ctx)
	err := e.SpanExporter.ExportSpans(ctx, batch)
	if err == nil && rejection.Count > 0 {
		return &spans.RejectedError{Spans: rejection.Count, Reason: rejection.Reason}
	}
	return err
}

func (e *spanExporter) Shutdown(ctx context.Context) error {
	defer e.disconnect()
	return e.SpanExporter.Shutdown(ctx)
}
