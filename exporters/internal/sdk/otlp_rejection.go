package sdk

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"

	tracesapi "go.opentelemetry.io/proto/otlp/collector/trace/v1"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"
)

// Rejection is the part of an export that a collector received and did not keep.
type Rejection struct {
	Count  int64 // of spans or data points; with none, Reason is only a warning
	Reason string
}

type rejectionKey struct{}

// CatchRejection returns a context for one export, and where its partial success will be.
// That is taken out of the collector's reply before OpenTelemetry's exporter sees it,
// because older releases give it to the program's error handler and report success.
func CatchRejection(ctx context.Context) (context.Context, *Rejection) {
	rejection := new(Rejection)
	return context.WithValue(ctx, rejectionKey{}, rejection), rejection
}

// takeRejection copies the partial success in an encoded reply to the Rejection in ctx, and
// reports whether it could. The replies for spans and for metrics have the same form.
func takeRejection(ctx context.Context, encoded []byte) bool {
	rejection, wanted := ctx.Value(rejectionKey{}).(*Rejection)
	if !wanted {
		return false
	}
	var reply tracesapi.ExportTraceServiceResponse
	if err := proto.Unmarshal(encoded, &reply); err != nil {
		return false
	}
	partial := reply.GetPartialSuccess()
	*rejection = Rejection{partial.GetRejectedSpans(), partial.GetErrorMessage()}
	return true
}

// interceptRejection takes the partial success out of a reply over gRPC.
func interceptRejection(
	ctx context.Context, method string, request, reply any,
	conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption,
) error {
	err := invoke(ctx, method, request, reply, conn, options...)
	if message, ok := reply.(proto.Message); ok && err == nil {
		encoded, _ := proto.Marshal(message) // it has just been decoded
		if takeRejection(ctx, encoded) {
			proto.Reset(message)
		}
	}
	return err
}

// maxReply is the specification's limit on the size of a reply.
const maxReply = 4 << 20

// rejectionReader takes the partial success out of a reply over HTTP.
type rejectionReader struct{ loginTransport }

func (r rejectionReader) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := r.loginTransport.RoundTrip(request)
	if err != nil {
		return nil, err
	}
	succeeded := response.StatusCode/100 == 2
	if !succeeded || response.Header.Get("Content-Type") != "application/x-protobuf" {
		return response, nil
	}
	body, err := io.ReadAll(io.LimitReader(response.Body, maxReply))
	err = errors.Join(err, response.Body.Close())
	if err != nil {
		return nil, err
	}
	if takeRejection(request.Context(), body) {
		body = nil
	}
	response.Body = io.NopCloser(bytes.NewReader(body))
	response.ContentLength = int64(len(body))
	return response, nil
}
