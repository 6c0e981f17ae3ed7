package follow

import "go.opentelemetry.io/otel/trace"

// rank decides what it means that a goroutine in one request starts a span of
// another. A span of lower rank is a detour, which hides the request until it
// ends. Any other is the goroutine's next piece of work, so the request was
// handed to another goroutine or will never be ended.
type rank uint8

const (
	outbound rank = iota // a client's or a producer's span
	internal             // a root of no particular kind
	serving              // work that came from elsewhere
)

func rankOf(kind trace.SpanKind, hasParent bool) rank {
	switch {
	case kind == trace.SpanKindClient || kind == trace.SpanKindProducer:
		return outbound
	case kind == trace.SpanKindInternal && !hasParent:
		return internal
	default:
		return serving
	}
}

// leaveFor gives up the requests that a new span shows the caller to be done with, and
// reports whether the span is a detour.
func (g *caller) leaveFor(continues trace.TraceID, r rank) (detour bool) {
	for g.top != nil && !g.top.bound && g.top.span.TraceID() != continues {
		head := g.top.head()
		if detour = r < head.rank; detour {
			break
		}
		head.flags.Or(left)
		g.top = g.top.standing()
	}
	g.disinherit(continues, r)
	return detour
}

// disinherit parts the caller from its creator's request for good, if it is
// taking on another. It is then a pool's worker or a connection's loop, which
// that request merely happened to start.
func (g *caller) disinherit(continues trace.TraceID, r rank) {
	if n := g.creator.bequest(); n == nil || n.span.TraceID() != continues && r >= n.outermost().rank {
		g.creator = nil
	}
}
