package pipeline

import (
	"hash/maphash"
	"strconv"
	"strings"
	"sync/atomic"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/built"
	"github.com/lockspan/lockspan/internal/follow"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// nameRequests gives each request of an HTTP or gRPC server a name, and its caller's trace, whether
// or not the program has a tracer. A span that the program starts in the request takes precedence.
// No name has text of the client's choosing.
//
// Only packages that "lockspan go" has patched call these hooks. They stay after Shutdown,
// so that the next observer knows the requests that began before it did.
func nameRequests() {
	built.Server.Store(&built.Requests{
		Serves:    func(method, traceparent string) built.Request { return serve(knownMethod(method), traceparent) },
		ServesRPC: func(traceparent string) built.Request { return serve("gRPC", traceparent) },
		Routed:    func(method, pattern string) { rename(route{knownMethod(method), pattern}) },
		RoutedRPC: func(method string) { rename(route{pattern: method}) },
		Streams:   follow.Streams,
	})
}

// serve makes a request the calling goroutine's.
func serve(name, traceparent string) built.Request {
	if runtimelink.Inside() { // the server is that of lockspan's page
		return nil
	}
	return follow.Serve(name, callerSpan(traceparent))
}

// callerSpan returns the span in a traceparent header, which is not valid if the header is not.
// OpenTelemetry's propagator would do the same, but it allocates.
func callerSpan(traceparent string) oteltrace.SpanContext {
	version, rest, _ := strings.Cut(traceparent, "-")
	traceHex, rest, _ := strings.Cut(rest, "-")
	spanHex, rest, _ := strings.Cut(rest, "-")
	flagsHex, _, hasMore := strings.Cut(rest, "-") // a later version may add fields
	if !isHexByte(version) || version == "ff" || version == "00" && hasMore || !isHexByte(flagsHex) {
		return oteltrace.SpanContext{}
	}
	traceID, traceErr := oteltrace.TraceIDFromHex(traceHex)
	spanID, spanErr := oteltrace.SpanIDFromHex(spanHex)
	flags, flagsErr := strconv.ParseUint(flagsHex, 16, 8)
	if traceErr != nil || spanErr != nil || flagsErr != nil {
		return oteltrace.SpanContext{}
	}
	return oteltrace.NewSpanContext(oteltrace.SpanContextConfig{
		TraceID:    traceID,
		SpanID:     spanID,
		TraceFlags: oteltrace.TraceFlags(flags) & oteltrace.FlagsSampled,
		Remote:     true,
	})
}

func isHexByte(s string) bool { return len(s) == 2 && strings.Trim(s, "0123456789abcdef") == "" }

var knownMethods = []string{"GET", "POST", "PUT", "DELETE", "PATCH", "HEAD", "OPTIONS", "CONNECT", "TRACE", "QUERY"}

// knownMethod returns a constant, and so keeps no part of the request alive.
func knownMethod(method string) string {
	for _, known := range knownMethods {
		if method == known {
			return known
		}
	}
	return "HTTP"
}

// route is what a request has been matched to. One of gRPC has no method, and its pattern is the whole name.
type route struct{ method, pattern string }

// name returns one such as "GET /shelves/{id}".
func (r route) name() string {
	pattern := r.pattern
	first, rest, hasSpace := strings.Cut(pattern, " ")
	if hasSpace && !strings.Contains(first, "/") { // the pattern begins with a method of its own
		pattern = rest
	}
	return strings.TrimSpace(r.method + " " + strings.TrimSpace(pattern))
}

type namedRoute struct {
	route
	name string
}

// routeNames saves making a name for each request. Routes that share a slot only push each other out.
var (
	routeNames [4096]atomic.Pointer[namedRoute]
	routeSeed  = maphash.MakeSeed()
)

func (r route) cachedName() *string {
	hash := maphash.String(routeSeed, r.method) ^ maphash.String(routeSeed, r.pattern)
	slot := &routeNames[hash%uint64(len(routeNames))]
	named := slot.Load()
	if named == nil || named.route != r {
		named = &namedRoute{r, r.name()}
		slot.Store(named)
	}
	return &named.name
}

// rename names the calling goroutine's request. The cache is shared by all requests, so the race
// detector must not see it.
func rename(r route) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	follow.Rename(r.cachedName())
}
