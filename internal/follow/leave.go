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

func rankOf(span trace.Span) rank {
	sdk := asSDK(span)
	if sdk == nil {
		return serving
	}
	switch kind := sdk.SpanKind(); {
	case kind == trace.SpanKindClient || kind == trace.SpanKindProducer:
		return outbound
	case kind == trace.SpanKindInternal && !sdk.Parent().IsValid():
		return internal
	default:
		return serving
	}
}

// continued returns the trace that s carries on within this process, if any.
func (s newSpan) continued() trace.TraceID {
	if s.parent == nil {
		return trace.TraceID{}
	}
	return s.ids.trace
}

// leaveFor gives up the requests that a new span shows the caller to be done with.
func (g *caller) leaveFor(continues trace.TraceID, r rank) {
	for g.top != nil && !g.top.bound() {
		h := g.top.head()
		if span := h.span(); span != nil {
			if span.SpanContext().TraceID() == continues {
				break
			}
			if g.hides = r < rankOf(span); g.hides {
				break
			}
		}
		h.mark(left)
		g.top = g.top.standing()
	}
	g.labels = settle(g.id, g.labels)
	g.disinherit(continues, r)
}

// disinherit parts the caller from its creator's request for good, if it is
// taking on another. It is then a pool's worker or a connection's loop, which
// that request merely happened to start.
func (g *caller) disinherit(continues trace.TraceID, r rank) {
	creator := nodeAt(g.labels)
	if creator == nil || creator.goroutine() == g.id {
		return
	}
	if n, span := creator.bequest(); n != nil && (span.SpanContext().TraceID() == continues || r < rankOf(n.outermost())) {
		return
	}
	g.labels = usersLabels(g.labels)
}
