package otlp

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"

	"go.opentelemetry.io/otel/exporters/otlp/otlptrace"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracegrpc"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	tracesapi "go.opentelemetry.io/proto/otlp/collector/trace/v1"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"

	"github.com/lockspan/lockspan/exporters/internal/spans"
)

// SpanExporter connects to d. Call it inside [otelenv.Env.Apply]: the exporter
// reads the headers and the compression itself.
func (d *Destination) SpanExporter(ctx context.Context) (sdktrace.SpanExporter, error) {
	if d.protocol == grpcProtocol {
		dial := append(d.DialOptions("OTel OTLP Exporter Go/"+otlptrace.Version()), grpc.WithChainUnaryInterceptor(interceptRejection))
		exporter, err := otlptracegrpc.New(ctx, otlptracegrpc.WithEndpoint(d.address),
			otlptracegrpc.WithTLSCredentials(d.Credentials()), otlptracegrpc.WithDialOption(dial...))
		return &spanExporter{exporter, func() {}}, err
	}
	client := d.Client()
	exporter, err := otlptracehttp.New(ctx, otlptracehttp.WithEndpointURL(d.address), otlptracehttp.WithTLSClientConfig(nil),
		otlptracehttp.WithHTTPClient(&http.Client{Transport: rejectionReader{client.Transport}, Timeout: d.timeout}))
	return &spanExporter{exporter, client.CloseIdleConnections}, err
}

// spanExporter returns a partial success as a [spans.RejectedError]. It takes that
// out of the collector's reply before OpenTelemetry's exporter sees it, because
// older releases give it to the service's error handler and report success.
type spanExporter struct {
	sdktrace.SpanExporter
	disconnect func()
}

type rejectionKey struct{}

func (e *spanExporter) ExportSpans(ctx context.Context, batch []sdktrace.ReadOnlySpan) error {
	rejection := new(spans.RejectedError)
	err := e.SpanExporter.ExportSpans(context.WithValue(ctx, rejectionKey{}, rejection), batch)
	if err == nil && rejection.Spans > 0 { // with none rejected, it is only a warning
		return rejection
	}
	return err
}

func (e *spanExporter) Shutdown(ctx context.Context) error {
	defer e.disconnect()
	return e.SpanExporter.Shutdown(ctx)
}

func takeRejection(ctx context.Context, reply *tracesapi.ExportTraceServiceResponse) {
	if rejection, ok := ctx.Value(rejectionKey{}).(*spans.RejectedError); ok {
		partial := reply.GetPartialSuccess()
		*rejection = spans.RejectedError{Spans: partial.GetRejectedSpans(), Reason: partial.GetErrorMessage()}
		reply.PartialSuccess = nil
	}
}

func interceptRejection(ctx context.Context, method string, request, reply any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption) error {
	err := invoke(ctx, method, request, reply, conn, options...)
	if reply, ok := reply.(*tracesapi.ExportTraceServiceResponse); ok && err == nil {
		takeRejection(ctx, reply)
	}
	return err
}

// maxReply is the specification's limit on the size of a reply.
const maxReply = 4 << 20

type rejectionReader struct{ http.RoundTripper }

func (r rejectionReader) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := r.RoundTripper.RoundTrip(request)
	if err != nil || response.StatusCode/100 != 2 || response.Header.Get("Content-Type") != "application/x-protobuf" {
		return response, err
	}
	body, err := io.ReadAll(io.LimitReader(response.Body, maxReply))
	if err := errors.Join(err, response.Body.Close()); err != nil {
		return nil, err
	}
	if reply := new(tracesapi.ExportTraceServiceResponse); proto.Unmarshal(body, reply) == nil {
		takeRejection(request.Context(), reply)
		body = nil
	}
	response.Body, response.ContentLength = io.NopCloser(bytes.NewReader(body)), int64(len(body))
	return response, nil
}
