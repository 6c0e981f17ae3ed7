package built

import "sync/atomic"

// Requests has the hooks that the patched net/http calls, on the goroutine that serves a request.
type Requests struct {
	// Serves is called before the handler, with the method and the traceparent header. done is called after it.
	Serves func(method, traceparent string) (done func())

	// Routed is called each time that a router has matched the request to a pattern.
	Routed func(method, pattern string)
}

// Server is nil until a pipeline has started.
var Server atomic.Pointer[Requests]
