package capture

import (
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/follow"
	"github.com/lockspan/lockspan/internal/probe"
)

// A request that came with the acquire, in a context, always wins. Without one, package
// follow is asked what the goroutine is, or was, working for.

// requestIn returns the request that came with an acquire, if one did.
func requestIn(span probe.Span) (follow.Request, bool) {
	switch span := span.(type) {
	case follow.SavedRequest:
		return span.Request(), true
	case oteltrace.Span:
		return follow.Of(span), true
	}
	return follow.Request{}, false
}

// requestOfAcquire returns the request of an acquire that is under way.
func requestOfAcquire(e *probe.Event, inheritance follow.Inheritance) follow.Request {
	if r, ok := requestIn(e.Span); ok {
		return r
	}
	return follow.Running(e.Goroutine, inheritance)
}

// requestOfHold returns the request of a hold that has not been released, and had begun by the given time.
func requestOfHold(h probe.Holder, began clock.Instant) follow.Request {
	if r, ok := requestIn(h.Span); ok {
		return r
	}
	return follow.Holding(h.Goroutine, h.Site, began)
}

// requestOfRelease returns the request of a hold that the calling goroutine is ending.
func requestOfRelease(r *release) follow.Request {
	if request, ok := requestIn(r.Span); ok {
		return request
	}
	return follow.Releasing(r.Goroutine, follow.OwnInheritance(), r.Site, r.Start)
}
