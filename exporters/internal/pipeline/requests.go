package pipeline

import (
	"context"
	"slices"
	"strings"

	"go.opentelemetry.io/otel/propagation"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/built"
	"github.com/lockspan/lockspan/internal/follow"
)

// nameRequests gives each request of net/http a name, and its caller's trace, whether or not the
// program has a tracer. A span that the program starts in the request takes precedence.
//
// Only a net/http that "lockspan go" has patched calls these hooks. They stay after Shutdown,
// so that the next observer knows the requests that began before it did.
func nameRequests() {
	built.Server.Store(&built.Requests{
		Serves:   beginRequest,
		Routed:   nameByPattern,
		Answered: follow.Answered,
		Streams:  follow.Streams,
	})
}

// beginRequest makes a request the calling goroutine's, until done is called.
func beginRequest(method, traceparent string) (done func()) {
	return follow.Serve(requestName(method, ""), callerSpan(traceparent))
}

// callerSpan returns the span in a traceparent header, which is not valid if the header is not.
func callerSpan(traceparent string) oteltrace.SpanContext {
	if traceparent == "" {
		return oteltrace.SpanContext{}
	}
	header := propagation.MapCarrier{"traceparent": traceparent}
	ctx := propagation.TraceContext{}.Extract(context.Background(), header)
	return oteltrace.SpanContextFromContext(ctx)
}

// nameByPattern renames the calling goroutine's request, once a router has matched it.
func nameByPattern(method, pattern string) { follow.Rename(requestName(method, pattern)) }

var knownMethods = []string{"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "CONNECT", "OPTIONS", "TRACE", "QUERY"}

// requestName returns one such as "GET /shelves/{id}". It has no text of the client's choosing.
func requestName(method, pattern string) string {
	if !slices.Contains(knownMethods, method) {
		method = "HTTP"
	}
	first, rest, hasSpace := strings.Cut(pattern, " ")
	if hasSpace && !strings.Contains(first, "/") { // the pattern begins with a method of its own
		pattern = rest
	}
	if pattern == "" {
		return method
	}
	return method + " " + strings.TrimSpace(pattern)
}
