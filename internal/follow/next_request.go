package follow

import (
	"go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/callsite"
)

// This file decides what it means that a goroutine which is in one request starts a span that is
// not nested in it. There are two readings, and the priorities of the spans choose between them:
//
//   - The new span has a lower priority, as when a handler calls a client with context.Background().
//     It only interrupts the request, which counts again once the span has ended.
//   - Otherwise it is the goroutine's next piece of work. The earlier request was handed to another
//     goroutine or will never be ended, so this goroutine abandons it.
//
// In the functions below, continued is the trace of the new span's parent in this process, or zero.

// priority says how strongly a span suggests the start of a request.
type priority uint8

const (
	outbound priority = iota // a client's or a producer's span
	internal                 // a root of no particular kind
	inbound                  // work that came from elsewhere
)

func priorityOf(kind trace.SpanKind, hasParent bool) priority {
	switch {
	case kind == trace.SpanKindClient || kind == trace.SpanKindProducer:
		return outbound
	case kind == trace.SpanKindInternal && !hasParent:
		return internal
	default:
		return inbound
	}
}

// abandonEarlierRequests goes down the caller's stack, and abandons each request that a new span of
// priority p replaces. It stops at a binding, at the continued trace, or at a request of higher
// priority. In the last case it reports that the new span interrupts that request.
func (g *caller) abandonEarlierRequests(continued trace.TraceID, p priority) (interrupts bool) {
	for g.top != nil && !g.top.bound && g.top.span.TraceID() != continued {
		root := g.top.localRoot()
		if p < root.priority {
			return true
		}
		root.flags.Or(abandoned)
		g.top = g.top.firstActive()
	}
	return false
}

// dropInheritedRequest parts the caller from its creator's request for good, if that is over or a
// new span of priority p replaces it. The caller is then a pool's worker or a connection's loop,
// which that request merely happened to start.
func (g *caller) dropInheritedRequest(continued trace.TraceID, p priority) {
	span := g.inherited.nearestOpen()
	if span == nil {
		g.inherited = nil
		return
	}
	if span.span.TraceID() != continued && p >= span.outermostOpen().priority {
		g.inherited = nil
	}
}

// seqForLocalRoot returns the request sequence number of a new span that is not nested. It is 0 for
// an outbound call in the midst of a request, since locks that are taken during the call are that
// request's.
func (g *caller) seqForLocalRoot(n *node, continued trace.TraceID) callsite.RequestSeq {
	if g.top != nil && g.top.span.TraceID() == continued {
		return g.top.seq
	}
	if n.priority == outbound && !continued.IsValid() {
		inRequest := n.interrupts || g.inherited.nearestOpen() != nil
		if inRequest {
			return 0
		}
	}
	return callsite.NextRequestSeq(g.id)
}
