// Package follow keeps each goroutine's open spans, and those of the goroutine
// that started it, so that a plain Lock can find the request that it is part of.
//
// A span is a node, which is found in three ways: by its id (index.go), by its
// goroutine (tops.go), and as the profiler labels that the goroutine's children
// inherit (labels.go).
//
// It prefers no answer to a wrong one. A span that was started on a goroutine
// stops counting there once it has ended, once the goroutine's outermost span
// of the same request has ended, or once the goroutine starts another request.
package follow

import (
	"cmp"
	"context"
	"time"
	"unsafe"

	"go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/goroutine"
)

// Started notes that the calling goroutine has started span, which is the
// SDK's, from parent.
func Started(parent context.Context, span trace.Span) {
	s := inspect(parent, span)
	n := startCompact(s)
	if n == nil {
		n = startFull(span, s)
	}
	index(s.ids.span, n)
}

// startFull starts any span.
func startFull(span trace.Span, s newSpan) *node {
	var g caller
	g.find()
	var p *node
	if s.parent != nil {
		p = g.nodeOf(s.parent)
	}
	local := p != nil && p.goroutine() == g.id && p.stands()
	if !local && (g.top != nil || nodeAt(g.labels) != nil) {
		g.leaveFor(s.continued(), rankOf(span))
	}
	f := g.newFull(p, local)
	f.state = s.state
	g.push(&f.node)
	return &f.node
}

// Within reports whether the calling goroutine is already working for the trace
// of span, by a span of its own or an inherited one.
func Within(span trace.SpanContext) bool {
	n := innermost()
	if n != nil && n.isFor(idsOf(span)) {
		return true
	}
	n, own := n.bequest()
	return n != nil && own.SpanContext().TraceID() == span.TraceID()
}

// Identified is what is left of a span that has ended.
type Identified interface{ SpanContext() trace.SpanContext }

// Ended forgets a span, on whichever goroutine it ends.
func Ended(span Identified) {
	n := unindex(idsOfEnded(span))
	if n != nil && n.opens() && n.ordinal() == 0 {
		vacate(n.goroutine())
	}
	if !n.popCompact() {
		restoreLabels()
	}
}

// Bind makes span the calling goroutine's innermost until unbind is called.
func Bind(span trace.Span) (unbind func()) {
	span = unveil(span)
	s := &status{span: span, ids: *idsOf(span.SpanContext())}
	if !callsite.Marks || !labelsKnown {
		s.start = time.Now() // no tag will tell its holds from earlier ones
	}
	var g caller
	g.find()
	g.disinherit(s.ids.trace, serving)
	p := openNode(&s.ids)
	if p != nil || span.IsRecording() || hasEnded(span) {
		s.flags = mortal
	}
	f := g.newFull(p, false)
	f.state, f.bound, f.mirrors = s.state(), true, p != nil && f.parent == p
	g.push(&f.node)
	return func() {
		f.mark(left | ended)
		restoreLabels()
	}
}

func hasEnded(span trace.Span) bool {
	sdk, ok := span.(interface{ EndTime() time.Time })
	return ok && !sdk.EndTime().IsZero()
}

// caller is the calling goroutine, while it starts or binds a span.
type caller struct {
	id     int64
	seat   *seat          // nil if it has none
	last   *node          // its latest node, standing or not
	top    *node          // its innermost standing node
	labels unsafe.Pointer // its labels, less the nodes that no longer stand
	hides  bool           // the new span interrupts another request of its own
}

func (g *caller) find() {
	g.id = goroutine.ID()
	labels := goroutine.Labels()
	g.seat, g.last = latest(g.id, labels)
	g.top, g.labels = g.last.standing(), settle(g.id, labels)
}

// nodeOf returns the node of a span, if it is open.
func (g *caller) nodeOf(span *ids) *node {
	for n := g.top; n != nil; n = n.below() {
		if n.isFor(span) {
			return n
		}
	}
	return openNode(span)
}

// newFull returns a node that only the caller can see yet. It is local if its parent
// stands on the caller.
func (g *caller) newFull(parent *node, local bool) *fullNode {
	f := &fullNode{goroutine: g.id, nested: local && !parent.bound(), opens: !local, detached: g.hides}
	var tag callsite.Tag
	if f.opens {
		tag = g.nextTag()
		f.issued = tag
	} else {
		tag, f.issued = parent.tag(), cmp.Or(g.last, parent).issued()
	}
	if g.top != nil && nodeAt(g.labels) == nil {
		g.recoverLabels()
	}
	f.attach(parent, g.top, g.labels)
	f.copyLabels(g.labels, tag)
	return f
}

// push makes n the innermost span of the caller, and of the goroutines that it
// starts from now on.
func (g *caller) push(n *node) {
	if labelsKnown {
		goroutine.SetLabels(unsafe.Pointer(n))
	}
	g.seat.advance(g.last, n)
}
