package built

import "sync/atomic"

// Requests is told of those that net/http serves, on the goroutine that serves one.
type Requests struct {
	// Serves is called before the handler, with the header of that name, and done after it.
	Serves func(method, traceparent string) (done func())

	// Routed is called each time that a router has matched the request to a pattern.
	Routed func(method, pattern string)
}

// Server is nil until a pipeline has started.
var Server atomic.Pointer[Requests]
