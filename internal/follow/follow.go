// Package follow keeps each goroutine's open spans, and those of the goroutine
// that started it, so that a plain Lock can find the request that it is part of.
//
// A span is a node, which is found in three ways: by its id and by its goroutine
// (table.go), and as what the goroutine's children inherit (lineage.go).
//
// It prefers no answer to a wrong one. A span that was started on a goroutine
// stops counting there once it has ended, once the goroutine's outermost span
// of the same request has ended, or once the goroutine starts another request.
package follow

import (
	"cmp"
	"context"
	"strings"

	"go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Started notes that the calling goroutine has started span from parent. Nobody else has
// the span yet, so its methods cannot block.
func Started(parent context.Context, span Span) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	g := findCaller()
	n := &node{span: span.SpanContext(), name: nameOf(span), goroutine: g.id, started: clock.Now()}
	from := trace.SpanContextFromContext(parent)
	hasParent := from.TraceID() == n.span.TraceID()
	n.rank = rankOf(span.SpanKind(), hasParent)
	var continues trace.TraceID // the trace that it carries on within this process
	if hasParent && !from.IsRemote() {
		continues = from.TraceID()
		n.parent = open(from).node
	}
	n.nested = n.parent != nil && n.parent.goroutine == g.id && n.parent.stands()
	if n.nested {
		n.tick = n.parent.tick
	} else {
		n.detour = g.leaveFor(continues, n.rank)
		n.tick = g.tickFor(n, continues)
	}
	g.push(parent, n)
	spans.put(entry{keyOf(n.span.SpanID()), n, span}).end(ended)
}

// Finished is what is left of a span that has ended.
type Finished interface {
	SpanContext() trace.SpanContext
	Name() string
}

// nameOf keeps more than any record shows, and no more, since a node can outlast its span.
func nameOf(span Finished) string {
	const longest = 256
	name := span.Name()
	if len(name) > longest {
		return strings.Clone(name[:longest])
	}
	return name
}

// Ended forgets a span, on whichever goroutine it ends.
func Ended(span Finished) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	n := open(span.SpanContext()).node
	if n == nil {
		return
	}
	if name := nameOf(span); name != n.name {
		renamed := name
		n.renamed.Store(&renamed)
	}
	n.end(ended)
	spans.remove(keyOf(n.span.SpanID()), func(other *node) bool { return other == n })
	findCaller().settle()
}

// Bind makes span the calling goroutine's innermost until unbind is called.
func Bind(span trace.Span) (unbind func()) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	span = unveil(span)
	n := &node{span: span.SpanContext()}
	if n.parent = open(n.span).node; n.parent == nil {
		n.unfollowed = asSDK(span)
		if n.unfollowed != nil && !n.unfollowed.EndTime().IsZero() {
			n.flags.Store(ended)
		}
	}
	return findCaller().bind(n)
}

// Serve is Bind for a request that has no span in this process. That of its caller, in
// another, need not be valid.
func Serve(name string, caller trace.SpanContext) (done func()) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	g := findCaller()
	g.creator = nil
	return g.bind(&node{span: caller, name: name})
}

// Rename gives a name to the request that the caller is in by way of Serve. A goroutine that
// has only inherited it can give the first, since it may be serving a request within that one.
func Rename(name string) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	g := findCaller()
	for n := g.innermost(); n != nil; n = cmp.Or(n.below, n.creator) {
		if n.bound && n.name != "" {
			if !n.renamed.CompareAndSwap(nil, &name) && n.goroutine == g.id {
				n.renamed.Store(&name)
			}
			return
		}
	}
}

func (g *caller) bind(n *node) (unbind func()) {
	n.goroutine, n.started, n.tick, n.rank, n.bound = g.id, clock.Now(), callsite.NextTick(g.id), serving, true
	g.disinherit(n.span.TraceID(), serving)
	g.push(context.Background(), n)
	return func() {
		runtimelink.Enter()
		defer runtimelink.Leave()
		n.end(left | ended)
		findCaller().settle()
	}
}

// Within reports whether the calling goroutine is already working for the trace
// of span, by a span of its own or an inherited one.
func Within(span trace.SpanContext) bool {
	runtimelink.Enter()
	defer runtimelink.Leave()
	n := findCaller().innermost().bequest()
	return n != nil && n.span.TraceID() == span.TraceID()
}

// Open returns the span with this id if it is open, or else nil.
func Open(id trace.SpanID) trace.Span { return spans.get(keyOf(id)).span }

// Forget drops every span that was not bound, for when ends are no longer seen.
func Forget() {
	runtimelink.Enter()
	defer runtimelink.Leave()
	for n := range spans.drain {
		n.end(ended | forgotten)
	}
}

// caller is the calling goroutine.
type caller struct {
	id      int64
	passes  *node // what its children would inherit
	top     *node // its innermost standing node
	creator *node // what it has inherited
}

func findCaller() *caller {
	id, passes := runtimelink.Goroutine(), Own().node()
	return &caller{id, passes, topOf(id), passes.creatorFor(id)}
}

func (g *caller) innermost() *node {
	if g.top != nil {
		return g.top
	}
	return g.creator
}

// tickFor returns the tick of a span that is not nested. A call to another service in the
// midst of a request has none, since the holds that are taken in it are the request's.
func (g *caller) tickFor(n *node, continues trace.TraceID) callsite.Tick {
	switch {
	case g.top != nil && g.top.span.TraceID() == continues:
		return g.top.tick
	case n.rank == outbound && !continues.IsValid() && (n.detour || g.creator.bequest() != nil):
		return 0
	}
	return callsite.NextTick(g.id)
}

// push makes n the innermost span of the caller, and of the goroutines that it
// starts from now on.
func (g *caller) push(ctx context.Context, n *node) {
	n.link(g.top, g.creator)
	tops.put(entry{key: uint64(g.id), node: n})
	passOn(ctx, n)
}

// settle has the caller's children no longer inherit a span of its own that has ended,
// unless that leads them to the right one anyway.
func (g *caller) settle() {
	if g.passes == nil || g.passes.goroutine != g.id {
		return
	}
	if n := g.innermost(); n == nil || n.bequest() != g.passes.bequest() {
		passOn(context.Background(), n)
	}
}
