package follow

import (
	"strings"

	"go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Request is what a goroutine is working for. The zero Request is none.
type Request struct {
	Span      trace.SpanContext // if it is not valid, it may still have a trace id
	Inherited bool              // the span is that of the goroutine's creator
	Timed     *Timed            // nil unless it is timed

	// The name comes from untracked if that is set, and otherwise from outermost.
	outermost *node // the request's outermost span in this process
	untracked Span  // a span of the SDK's that has no node
}

// Known reports whether r is a request. One that no tracer has seen has a name and no span.
func (r Request) Known() bool {
	if r.Span.IsValid() {
		return true
	}
	return r.outermost != nil && r.outermost.name != ""
}

// Same reports whether both are known, and are one request.
func (r Request) Same(other Request) bool {
	if r.Span.IsValid() {
		return r.Span.TraceID() == other.Span.TraceID()
	}
	return r.Known() && r.outermost == other.outermost
}

// Name returns the present name of the request's outermost span in this process, or "". It may
// wait, so it must not be called on the program's goroutines.
//
// The result is a copy. One goroutine of the program's wrote the span's name and another may read
// the result, and the race detector does not see our synchronization that orders the two.
func (r Request) Name() string { return strings.Clone(r.name()) }

func (r Request) name() string {
	if r.untracked != nil {
		return askSpan(func() string { return nameIfOutermost(r.untracked) }, "")
	}
	if r.outermost == nil {
		return ""
	}
	if span := findOpen(r.outermost.span).span; span != nil {
		return askSpan(span.Name, r.outermost.name)
	}
	if renamed := r.outermost.renamed.Load(); renamed != nil {
		return *renamed
	}
	return r.outermost.name
}

// nameIfOutermost returns "" for a span that has a parent in this process: its name is that of a
// step, and not of the request.
func nameIfOutermost(span Span) string {
	parent := span.Parent()
	if parent.IsValid() && !parent.IsRemote() {
		return ""
	}
	return span.Name()
}

// request returns the request of n, or none if n is nil or its span is not open.
func (n *node) request() Request {
	if n == nil || !n.isOpen() {
		return Request{}
	}
	return n.requestNamedAfter(n.outermostOpen())
}

func (n *node) requestNamedAfter(outermost *node) Request {
	return Request{Span: n.spanOrTrace(), Timed: n.timed, outermost: outermost, untracked: outermost.untracked}
}

// Running returns the request of a goroutine's innermost span, or if it has none, the inherited one.
// l is what that goroutine passes on.
func Running(goroutine int64, l Inheritance) Request {
	if n := topOf(goroutine); n != nil {
		return n.request()
	}
	return Inherited(goroutine, l)
}

// Inherited returns the request that a goroutine was started under, while that lasts. l is what
// that goroutine passes on.
func Inherited(goroutine int64, l Inheritance) Request {
	inherited := l.node().inheritedBy(goroutine)
	r := inherited.nearestOpen().request()
	r.Inherited = r.Known()
	return r
}

// Of returns the request of a span that came from a caller's context. span may be nil.
func Of(span trace.Span) Request {
	if span == nil {
		return Request{}
	}
	span = unhide(span)
	r := Request{Span: span.SpanContext()}
	if !r.Span.IsValid() {
		return Request{}
	}
	n := findOpen(r.Span).node
	if n == nil {
		// The span has ended or is not recorded. The caller's own may be of the same request.
		n = findCaller().innermost().nearestOpen()
	}
	sameTrace := n != nil && n.span.TraceID() == r.Span.TraceID()
	if sameTrace && !n.bindsUntrackedSpan() {
		r.outermost = n.outermostOpen()
		r.Timed = n.timed
	} else {
		r.untracked = asSDK(span)
	}
	return r
}

// bindsUntrackedSpan reports whether n is a binding that leads to no started span.
func (n *node) bindsUntrackedSpan() bool { return n.bound && n.parent == nil }

// Within reports whether the calling goroutine is already working for the trace of span, by a span
// of its own or an inherited one.
func Within(span trace.SpanContext) bool {
	runtimelink.Enter()
	defer runtimelink.Leave()
	n := findCaller().innermost().nearestOpen()
	return n != nil && n.span.TraceID() == span.TraceID()
}

// OpenSpan returns the span with this id if it is open, or else nil.
func OpenSpan(id trace.SpanID) trace.Span { return openSpans.get(keyOf(id)).span }

// Holding returns the request of a hold that has not been released, and had begun by since. That is
// the request in which the lock was acquired, or none. It is never simply the goroutine's present
// request, because the goroutine may have leaked the lock and moved on.
func Holding(goroutine int64, acquired callsite.Packed, since clock.Instant) Request {
	return spanOfAcquire(goroutine, acquired, since).request()
}

// Releasing returns the request of a hold that the caller is releasing, and that had begun by since.
// That is the request in which the lock was acquired, or if that is not known, the present one.
func Releasing(goroutine int64, l Inheritance, acquired callsite.Packed, since clock.Instant) Request {
	if n := spanOfAcquire(goroutine, acquired, since); n != nil {
		return n.request()
	}
	own := spanAt(goroutine, since)
	inherited := Inherited(goroutine, l)
	if own == nil {
		return inherited
	}
	if own.started > since && inherited.Inherited {
		return inherited // the hold is older than the goroutine's own spans
	}
	return own.request()
}

// spanOfAcquire finds, on a goroutine's stack, the request in which it acquired a lock. Of that
// request's spans it returns the innermost that had started by the given time, or else the
// outermost. It returns nil if the request is no longer on the stack.
func spanOfAcquire(goroutine int64, acquired callsite.Packed, by clock.Instant) *node {
	var found *node
	for n := topOf(goroutine); n != nil; n = n.below.firstActive() {
		if !acquired.MadeSince(n.seq, goroutine) {
			continue // n's request began after the acquire
		}
		if found != nil && n.seq != found.seq {
			continue // n is of a request further out
		}
		found = n
		if n.started <= by {
			break
		}
	}
	return found
}

// spanAt returns the innermost node on a goroutine's stack that had started by the given time, or
// else the outermost, or nil. Once it has a candidate, it stops before any node whose span has ended.
func spanAt(goroutine int64, by clock.Instant) *node {
	var found *node
	for n := topOf(goroutine); n != nil; n = n.below.firstActive() {
		if found != nil && !n.isOpen() {
			break
		}
		if n.seq == 0 {
			continue // an outbound call, whose holds belong to the request around it
		}
		found = n
		if n.started <= by {
			break
		}
	}
	return found
}
