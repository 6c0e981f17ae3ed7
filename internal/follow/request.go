package follow

import (
	"strings"

	"go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
)

// Request is what a goroutine is working for. The zero Request is none.
type Request struct {
	Span      trace.SpanContext
	Inherited bool // the span is that of the goroutine's creator

	// One of these can tell its name.
	outermost  *node
	unfollowed Span
}

// Known reports whether r is a request. One that no tracer has seen has a name and no span.
func (r Request) Known() bool {
	return r.Span.IsValid() || r.outermost != nil && r.outermost.name != ""
}

// Same reports whether both are known, and are one request.
func (r Request) Same(other Request) bool {
	if r.Span.IsValid() {
		return r.Span.TraceID() == other.Span.TraceID()
	}
	return r.Known() && r.outermost == other.outermost
}

// Name returns the present name of the request's outermost span in this
// process, or "". It may wait, and is not for the program's goroutines.
//
// It is a copy, because a span's name was written by one goroutine of the program's, and ours
// may be read by another. The race detector does not see what orders the two.
func (r Request) Name() string { return strings.Clone(r.name()) }

func (r Request) name() string {
	if span := r.unfollowed; span != nil {
		return ask("", func() string {
			if parent := span.Parent(); parent.IsValid() && !parent.IsRemote() {
				return ""
			}
			return span.Name()
		})
	}
	if r.outermost == nil {
		return ""
	}
	if span := open(r.outermost.span).span; span != nil {
		return ask(r.outermost.name, span.Name)
	}
	if renamed := r.outermost.renamed.Load(); renamed != nil {
		return *renamed
	}
	return r.outermost.name
}

// request returns none unless n's span is open.
func (n *node) request() Request {
	if n == nil || !n.isOpen() {
		return Request{}
	}
	outermost := n.outermost()
	return Request{Span: n.span, outermost: outermost, unfollowed: outermost.unfollowed}
}

// Inherited returns the request that a goroutine was started under, while that lasts.
func Inherited(goroutine int64, l Lineage) Request {
	r := l.node().creatorFor(goroutine).bequest().request()
	r.Inherited = r.Known()
	return r
}

// Of returns the request of a span that came from a caller's context.
func Of(span trace.Span) Request {
	if span == nil || !unveil(span).SpanContext().IsValid() {
		return Request{}
	}
	span = unveil(span)
	r := Request{Span: span.SpanContext()}
	n := open(r.Span).node
	if n == nil { // it has ended or is not recorded, and the caller's may be of the same trace
		n = findCaller().innermost().bequest()
	}
	if n != nil && n.span.TraceID() == r.Span.TraceID() && (!n.bound || n.parent != nil) {
		r.outermost = n.outermost()
	} else {
		r.unfollowed = asSDK(span)
	}
	return r
}

// Running returns a goroutine's innermost open span, or else the inherited one.
func Running(goroutine int64, l Lineage) Request {
	if n := topOf(goroutine); n != nil {
		return n.request()
	}
	return Inherited(goroutine, l)
}

// Holding returns the request of a hold that has not been released, and had
// begun by since. The holder may have leaked the lock and moved on, so it is the
// request in which the lock was acquired, or none.
func Holding(goroutine int64, acquired callsite.Mark, since clock.Instant) Request {
	return acquirer(goroutine, acquired, since).request()
}

// Releasing returns the request of a hold that the caller is releasing: the one
// in which it was acquired, or else the present one.
func Releasing(goroutine int64, l Lineage, acquired callsite.Mark, since clock.Instant) Request {
	if n := acquirer(goroutine, acquired, since); n != nil {
		return n.request()
	}
	var present *node // the innermost that had started, or else the outermost
	for n := topOf(goroutine); n != nil && (present == nil || present.started > since && n.isOpen()); n = n.below.standing() {
		if n.tick != 0 {
			present = n
		}
	}
	if r := Inherited(goroutine, l); present == nil || present.started > since && r.Inherited {
		return r
	}
	return present.request()
}

// acquirer returns, of the request in which a mark was made, the innermost span that had
// started by the given time, or else the outermost.
func acquirer(goroutine int64, acquired callsite.Mark, by clock.Instant) (outermost *node) {
	for n := topOf(goroutine); n != nil; n = n.below.standing() {
		if acquired.Since(n.tick, goroutine) && (outermost == nil || outermost.tick == n.tick) {
			if outermost = n; n.started <= by {
				break
			}
		}
	}
	return outermost
}
