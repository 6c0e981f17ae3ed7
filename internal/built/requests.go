package built

import "sync/atomic"

// Requests has the hooks that patched servers and routers call. But for Serves, each may also be
// called on a goroutine that the request has started.
type Requests struct {
	// Serves is called before the handler, with the method and the traceparent header. done is called after it.
	Serves func(method, traceparent string) (done func())

	// Routed is called each time that a router has matched the request to a pattern.
	Routed func(method, pattern string)

	// Answered is called when the handler flushes its response. The request's time ends at the first call.
	Answered func()

	// Streams is called when the request turns out to be a stream, which has no duration that matters.
	Streams func()
}

// Server is nil until a pipeline has started.
var Server atomic.Pointer[Requests]
