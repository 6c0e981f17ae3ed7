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

// This file records the starts and ends of spans and bindings.

// Started records that the calling goroutine has started span from the context parent. Nobody
// else has the span yet, so its methods cannot block.
func Started(parent context.Context, span Span) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	parentIDs := span.Parent() // the context has them too, but it may be the program's code
	g := findCaller()
	ids := span.SpanContext()
	hasParent := parentIDs.TraceID() == ids.TraceID()
	priority := priorityOf(span.SpanKind(), hasParent)

	// continued is the trace that the span carries on within this process. It stays zero for a
	// root, and for the child of a span in another process.
	var continued trace.TraceID
	var parentNode *node
	if hasParent && !parentIDs.IsRemote() {
		continued = parentIDs.TraceID()
		parentNode = findOpen(parentIDs).node
	}

	around := cmp.Or(parentNode.timing(), g.innermost().timing())
	var n *node
	if !continued.IsValid() && beginsRequest(priority, around) {
		n = newRoot()
	} else {
		n = &node{timed: around}
	}
	n.span = ids
	n.name = nameOf(span)
	n.goroutine = g.id
	n.started = clock.Now()
	n.priority = priority
	n.parent = parentNode

	n.nested = n.parent != nil && n.parent.goroutine == g.id && n.parent.isActive()
	if n.nested {
		n.seq = n.parent.seq
	} else {
		n.interrupts = g.abandonEarlierRequests(continued, n.priority)
		g.dropInheritedRequest(continued, n.priority)
		n.seq = g.seqForLocalRoot(n, continued)
	}
	g.push(parent, n)
	if n.timed != nil && n.timed.root.isServed() && priority != outbound {
		n.timed.span.CompareAndSwap(nil, n)
	}

	evicted := openSpans.put(entry{key: keyOf(n.span.SpanID()), node: n, span: span})
	if evicted != nil {
		evicted.end(ended) // its real end could no longer find it
	}
}

// Finished is what is left of a span that has ended.
type Finished interface {
	SpanContext() trace.SpanContext
	Name() string
}

// nameOf returns the span's name, cut to a length that is more than any record shows. A node can
// outlast its span, and must not keep a huge name alive.
func nameOf(span Finished) string {
	const longest = 256
	name := span.Name()
	if len(name) > longest {
		return strings.Clone(name[:longest])
	}
	return name
}

// Ended records the end of a span, on whichever goroutine that happens.
func Ended(span Finished) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	n := findOpen(span.SpanContext()).node
	if n == nil {
		return
	}
	if name := nameOf(span); name != n.name {
		renamed := name // a copy, so that only a renamed span allocates
		n.renamed.Store(&renamed)
	}
	n.end(ended)
	n.endIfRoot()
	openSpans.removeIf(keyOf(n.span.SpanID()), func(listed *node) bool { return listed == n })
	findCaller().refreshInheritance()
}

// Bind makes span the calling goroutine's innermost until unbind is called.
func Bind(span trace.Span) (unbind func()) {
	span = unhide(span)
	ids := span.SpanContext() // that may be the program's code, so it is outside the section
	runtimelink.Enter()
	defer runtimelink.Leave()
	n := &node{span: ids}
	n.parent = findOpen(n.span).node
	n.timed = n.parent.timing()
	if n.parent == nil { // the span has ended, or its start was not seen
		n.untracked = asSDK(span)
		if n.untracked != nil && !n.untracked.EndTime().IsZero() {
			n.flags.Store(ended)
		}
	}
	findCaller().bind(n)
	return n.unbind
}

// Forget ends every node but the bindings. It is for when the span processor is shut down, after
// which no end would be seen.
func Forget() {
	runtimelink.Enter()
	defer runtimelink.Leave()
	for n := range openSpans.drain {
		n.end(ended | forgotten)
	}
}

// caller is the state of the calling goroutine, as read at the start of one operation.
type caller struct {
	id        int64
	top       *node // the innermost active node on its own stack
	inherited *node // what it has inherited from its creator
	passedOn  *node // what a goroutine that it starts would inherit
}

func findCaller() *caller {
	id := runtimelink.Goroutine()
	passedOn := OwnInheritance().node()
	return &caller{id: id, top: topOf(id), inherited: passedOn.inheritedBy(id), passedOn: passedOn}
}

// innermost returns the caller's own innermost node, or else the inherited one, or else nil.
func (g *caller) innermost() *node {
	if g.top != nil {
		return g.top
	}
	return g.inherited
}

// bind completes n as a binding, which always counts as a request of its own, and pushes it.
func (g *caller) bind(n *node) {
	n.bound = true
	n.goroutine = g.id
	n.started = clock.Now()
	n.seq = callsite.NextRequestSeq(g.id)
	n.priority = inbound
	g.dropInheritedRequest(n.span.TraceID(), inbound)
	g.push(context.Background(), n)
}

func (n *node) unbind() {
	runtimelink.Enter()
	defer runtimelink.Leave()
	n.end(abandoned | ended)
	n.endIfRoot()
	if n.isServed() {
		runtimelink.DropToken() // if it has one, that has leaked, and its next request is not to blame
	}
	findCaller().refreshInheritance()
}

// push makes n the innermost node of the caller, and of the goroutines that it starts from here on.
func (g *caller) push(ctx context.Context, n *node) {
	n.link(g.top, g.inherited)
	stackTops.put(entry{key: uint64(g.id), node: n})
	passOn(ctx, n)
}

// refreshInheritance runs after an end. If the caller passes on a node of its own, which may be the
// one that ended, it passes on its innermost node instead. Where that is done through labels it can
// cost an allocation, and so is skipped if both nodes lead a child to the same span.
func (g *caller) refreshInheritance() {
	if g.passedOn == nil || g.passedOn.goroutine != g.id {
		return
	}
	n := g.innermost()
	if runtimelink.Patched || n == nil || n.nearestOpen() != g.passedOn.nearestOpen() {
		passOn(context.Background(), n)
	}
}
