package follow

import (
	"sync/atomic"

	"go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
)

// node is a span that a goroutine started, or a binding that it made with Bind or Serve. It does
// not keep a started span alive, since a worker that inherits the node may keep that for ever.
//
// Here a handler starts the spans A and B, and then a goroutine, which starts C as B's child:
//
//	the handler's stack                          the new goroutine's stack
//
//	B (nested)  <------ parent, inherited ------ C (a local root)
//	| parent, below
//	v
//	A (a local root)
//
// A local root is a node that is not nested: the outermost of one request on one goroutine.
type node struct {
	// These are fixed before any other goroutine can see the node.
	span      trace.SpanContext
	name      string // as it was at the start
	goroutine int64
	started   clock.Instant
	seq       callsite.RequestSeq // which of its goroutine's requests it is in; see seqForLocalRoot

	parent    *node // its parent span, on any goroutine; for a binding, the span that was bound
	below     *node // the next on its goroutine's stack
	inherited *node // what its goroutine had inherited from its creator

	timed *Timed // the request that it belongs to, if that is timed

	depth      uint8 // the length of the longest path from here through those four links
	priority   priority
	nested     bool // parent was active on the same goroutine at the start
	interrupts bool // it is a local root that was started in the middle of another request
	bound      bool // it is a binding
	untracked  Span // for a binding with no parent: the span that was bound, if it is the SDK's

	// Any goroutine may change these.
	flags   atomic.Uint32
	renamed atomic.Pointer[string] // its later name, if it has had one
}

// A node's flags are set at most once, and never cleared.
const (
	ended     uint32 = 1 << iota // the span has ended, or its end would no longer be seen
	abandoned                    // of a local root: its goroutine has moved on, or has unbound it
	forgotten                    // it was ended by Forget, so the span may still be open
)

// has reports whether any of flags is set.
func (n *node) has(flags uint32) bool { return n.flags.Load()&flags != 0 }

// end sets flags, and takes n's goroutine out of stackTops if that leaves it no active node.
func (n *node) end(flags uint32) {
	n.flags.Or(flags)
	stackTops.removeIf(uint64(n.goroutine), func(top *node) bool { return top.firstActive() == nil })
}

// maxDepth bounds every walk, and the memory that one node keeps alive.
const maxDepth = 64

// link sets n's links. Where one would lead to a path longer than maxDepth, it skips nodes.
//
// The root of a timed request cannot be skipped, since every node of the request leads to it. So
// the root leaves room for one more node.
func (n *node) link(below, inherited *node) {
	longest := uint8(maxDepth)
	if n.isTimedRoot() {
		longest--
	} else if n.timed != nil {
		n.depth = n.timed.root.pathLength()
	}
	for !n.bound && n.parent.pathLength() > longest {
		n.nested = n.nested && n.parent.nested
		n.parent = n.parent.parent
	}
	for below.pathLength() > longest {
		below = below.below
	}
	for inherited.pathLength() > longest {
		inherited = inherited.parent
	}
	n.below = below
	n.inherited = inherited
	n.depth = max(n.depth, n.parent.pathLength(), below.pathLength(), inherited.pathLength())
}

// pathLength returns the number of nodes on the longest path that begins with n, which may be nil.
func (n *node) pathLength() uint8 {
	if n == nil {
		return 0
	}
	return n.depth + 1
}

// localRoot returns the outermost node of n's request on n's goroutine.
func (n *node) localRoot() *node {
	for n.nested {
		n = n.parent
	}
	return n
}

// isServed reports whether Serve made n. No other binding has a name.
func (n *node) isServed() bool { return n.bound && n.name != "" }

// isActive reports whether n still counts on its own goroutine.
func (n *node) isActive() bool {
	if n.bound {
		// Even if its span has ended, it must go on hiding the other work below it.
		return !n.has(abandoned)
	}
	root := n.localRoot()
	if n.has(ended) || root.has(ended|abandoned) {
		return false
	}
	if root.interrupts && root.below != nil {
		// An interruption that is never ended stops counting with the request that it interrupted.
		return !root.below.localRoot().has(ended)
	}
	return true
}

// firstActive returns the first active node from n down its stack, or nil. n may be nil.
func (n *node) firstActive() *node {
	for n != nil && !n.isActive() {
		n = n.below
	}
	return n
}

// isOpen reports whether n's span is open. A bound span whose end cannot be seen counts as open
// until it is unbound.
func (n *node) isOpen() bool {
	if n.has(ended) {
		return false
	}
	if n.bound && n.parent != nil {
		return !n.parent.has(ended) || n.parent.has(forgotten)
	}
	return true
}

// inheritedBy returns what a goroutine has inherited from its creator, given the node n that it
// passes on. That is n itself until the goroutine pushes a node of its own. n may be nil.
func (n *node) inheritedBy(goroutine int64) *node {
	if n != nil && n.goroutine == goroutine {
		return n.inherited
	}
	return n
}

// nearestOpen returns the span that a goroutine works for if it has inherited n: the nearest open
// one among n and its ancestors, or nil. n may be nil.
//
// It does not matter that n's own goroutine has abandoned it, for that may have started the span
// in order to hand it over.
func (n *node) nearestOpen() *node {
	for n != nil {
		root := n.localRoot()
		switch {
		case root.has(ended):
			n = root.parent // any span that is left open under an ended root was leaked
		case n.isOpen():
			return n
		default:
			n = n.parent
		}
	}
	return nil
}

// outermostOpen returns the outermost of n's ancestors that has not ended, or else n.
func (n *node) outermostOpen() *node {
	outermost := n
	for p := n.parent; p != nil; p = p.parent {
		if !p.has(ended) {
			outermost = p
		}
	}
	return outermost
}
