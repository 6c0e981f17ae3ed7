package follow

import (
	"time"
	"unsafe"

	"go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/goroutine"
)

// Request is what a goroutine is working for. The zero Request is none.
type Request struct {
	Span      trace.SpanContext
	Inherited bool // the span is that of the goroutine's creator

	unfollowed bool // nothing is known of outermost's ancestors
	outermost  trace.Span
}

// Name returns the present name of the request's outermost span in this
// process, or "".
func (r Request) Name() string {
	sdk := asSDK(r.outermost)
	if sdk == nil || !unlocked(r.outermost, patientTries) {
		return ""
	}
	if r.unfollowed {
		if parent := sdk.Parent(); parent.IsValid() && !parent.IsRemote() {
			return ""
		}
	}
	return sdk.Name()
}

// Lineage is what a goroutine had inherited at some moment. It may be resolved
// later, on any goroutine.
type Lineage struct{ labels unsafe.Pointer }

// Own returns the calling goroutine's lineage.
func Own() Lineage { return Lineage{goroutine.Labels()} }

// creator returns the node under which a goroutine was started.
func (l Lineage) creator(goroutine int64) *node {
	labels := l.labels
	for n := nodeAt(labels); n != nil; n = nodeAt(labels) {
		if n.goroutine() != goroutine {
			return n
		}
		labels = n.before()
	}
	if id, ok := spanNamedBy(labels); ok {
		if n := nodeWithID(id); n != nil && n.goroutine() != goroutine {
			return n
		}
	}
	return nil
}

func inherited(creator *node) Request {
	n, span := creator.bequest()
	if n == nil {
		return Request{}
	}
	r := n.request(span)
	r.Inherited = r.Span.IsValid()
	return r
}

// request returns none if span, which is n's, is nil.
func (n *node) request(span trace.Span) Request {
	if span == nil {
		return Request{}
	}
	r := Request{Span: span.SpanContext(), outermost: span, unfollowed: n.bound() && n.parent() == nil}
	if n.parent() != nil {
		r.outermost = n.outermost()
	}
	return r
}

// Of returns the request of a span that came from a caller's context.
func Of(span trace.Span) Request {
	if span == nil {
		return Request{}
	}
	span = unveil(span)
	own := span.SpanContext()
	if !own.IsValid() {
		return Request{}
	}
	if n := nodeFor(idsOf(own)); n != nil {
		return Request{Span: own, outermost: n.outermost()}
	}
	if _, ok := span.(sdkSpan); !ok {
		span = nil // it has no name to give, and may hold on to anything
	}
	return Request{Span: own, outermost: span, unfollowed: true}
}

// nodeFor returns a span's node. For one that has ended or is not recorded, the
// calling goroutine's request stands in if it is of the same trace.
func nodeFor(span *ids) *node {
	if n := openNode(span); n != nil {
		return n
	}
	if n, own := innermost().bequest(); n != nil && (!n.bound() || n.parent() != nil) && own.SpanContext().TraceID() == span.trace {
		return n
	}
	return nil
}

// innermost returns the calling goroutine's innermost node, or else its creator's.
func innermost() *node {
	id, l := goroutine.ID(), Own()
	_, last := latest(id, l.labels)
	if n := last.standing(); n != nil {
		return n
	}
	return l.creator(id)
}

// Unknown reports, more quickly than [Running] could, that it would find no request.
func Unknown(goroutine int64, l Lineage) bool {
	if l.labels != nil {
		return false
	}
	_, last := latest(goroutine, nil)
	return last.standing() == nil
}

// Running returns a goroutine's innermost open span, or else the inherited one.
func Running(goroutine int64, l Lineage) Request {
	_, last := latest(goroutine, l.labels)
	for n := last.standing(); n != nil; n = n.below().standing() {
		if span := n.span(); span != nil || n.bound() {
			if nodeAt(l.labels) == nil {
				n.head().adopt(l.labels)
			}
			return n.request(span)
		}
	}
	return inherited(l.creator(goroutine))
}

// Holding returns the request of a hold that has not been released, and had
// begun by since. The holder may have leaked the lock and moved on, so it is the
// request in which the lock was acquired, or none. That is sure only if the mark
// is [Tagged], or since is when the hold began.
//
// Only a goroutine itself can tell what it has inherited. For a hold of one that
// has no spans, see Bequeathed.
func Holding(goroutine int64, acquired callsite.Mark, since time.Time) Request {
	_, last := latest(goroutine, nil)
	if Tagged(acquired) {
		n := last.acquirer(acquired.Tag(), since)
		if n == nil {
			return Request{}
		}
		return n.request(n.span())
	}
	if n, ok := last.enclosing(since); ok {
		return n.request(n.span())
	}
	return Request{}
}

// Releasing returns the request of a hold that the caller is releasing: the one
// in which it was acquired, or else the present one.
func Releasing(goroutine int64, l Lineage, acquired callsite.Mark, since time.Time) Request {
	_, last := latest(goroutine, l.labels)
	creator := l.creator(goroutine)
	if Tagged(acquired) {
		if n := last.acquirer(acquired.Tag(), since); n != nil {
			return n.request(n.span())
		}
		if creator != nil && creator.tag() == acquired.Tag() {
			if r := inherited(creator); r.Inherited {
				return r
			}
		}
	}
	if n, _ := last.enclosing(since); n != nil {
		return n.request(n.span())
	}
	return inherited(creator)
}

// Tagged reports whether a mark tells in which request its hold began.
func Tagged(acquired callsite.Mark) bool { return acquired != 0 && labelsKnown }

// acquirer returns, of the request that owns tag, the innermost span that had
// started by the given time, or else the outermost.
func (n *node) acquirer(tag callsite.Tag, by time.Time) *node {
	for n = n.standing(); n != nil; n = n.below().standing() {
		if n.head().owns(tag) && (n.opens() || n.startedBy(by)) {
			return n
		}
	}
	return nil
}

// enclosing returns the innermost span that had started by the given time. If
// none had, it returns the outermost and false.
func (n *node) enclosing(by time.Time) (outermost *node, ok bool) {
	for n = n.standing(); n != nil; n = n.below().standing() {
		if n.bound() && outermost != nil && n.span() == nil {
			break
		}
		if n.startedBy(by) {
			return n, true
		}
		outermost = n
	}
	return outermost, false
}
