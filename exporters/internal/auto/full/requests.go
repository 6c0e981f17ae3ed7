package full

import (
	"context"
	"slices"
	"strings"

	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/follow"
)

// serves makes a request of net/http the calling goroutine's, in a program that may have no tracer.
func serves(method, traceparent string) (done func()) {
	var caller trace.SpanContext
	if traceparent != "" {
		caller = trace.SpanContextFromContext(propagation.TraceContext{}.Extract(context.Background(), propagation.MapCarrier{"traceparent": traceparent}))
	}
	return follow.Serve(nameOf(method, ""), caller)
}

func routed(method, pattern string) { follow.Rename(nameOf(method, pattern)) }

var methods = []string{"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "CONNECT", "OPTIONS", "TRACE", "QUERY"}

// nameOf has no text of the client's choosing.
func nameOf(method, pattern string) string {
	if !slices.Contains(methods, method) {
		method = "HTTP"
	}
	if first, rest, ok := strings.Cut(pattern, " "); ok && !strings.Contains(first, "/") { // its own method
		pattern = rest
	}
	if pattern != "" {
		return method + " " + strings.TrimSpace(pattern)
	}
	return method
}
