package built

import "sync/atomic"

// Requests has the hooks that patched servers and routers call.
type Requests struct {
	// Serves is called before an HTTP handler, on its goroutine, with the method and the traceparent header.
	// It returns nil for a request that is not the program's.
	Serves func(method, traceparent string) Request

	// ServesRPC is the same for a gRPC call, whose method may yet turn out to be unknown.
	ServesRPC func(traceparent string) Request

	// The rest are about the caller's request. The caller may be a goroutine that the request has started.

	// Routed is called each time that a router has matched the request to a pattern.
	Routed func(method, pattern string)

	// RoutedRPC is called with a method that the server has, such as "shop.Catalog/Price".
	RoutedRPC func(method string)

	// Streams is [Request.Streams] for a caller who has no Request.
	Streams func()
}

// Request is one that is being served. Any goroutine may call Answered and Streams, as one does that
// writes an event to each subscriber.
type Request interface {
	// Answered ends the request's time at the first call, though its handler goes on.
	Answered()

	// Streams says that the request has no duration that matters.
	Streams()

	// Done is called after the handler, on its goroutine.
	Done()
}

// Server is nil until a pipeline has started.
var Server atomic.Pointer[Requests]

// Routed calls that hook, if there is one.
func Routed(method, pattern string) {
	if server := Server.Load(); server != nil {
		server.Routed(method, pattern)
	}
}

// RoutedRPC calls that hook, if there is one.
func RoutedRPC(method string) {
	if server := Server.Load(); server != nil {
		server.RoutedRPC(method)
	}
}

// Streams calls that hook, if there is one.
func Streams() {
	if server := Server.Load(); server != nil {
		server.Streams()
	}
}
