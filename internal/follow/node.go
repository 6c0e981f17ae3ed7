package follow

import (
	"sync/atomic"

	"go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
)

// node is a span that a goroutine started or bound. Only its atomic fields change once
// others can see it. It does not keep its span alive, since a worker may keep it for ever.
//
// A head is a node that is not nested: the outermost of one request on one goroutine.
type node struct {
	span      trace.SpanContext
	name      string // at its start
	goroutine int64
	started   clock.Instant
	tick      callsite.Tick

	parent  *node // its parent span, on any goroutine; for a binding, the span itself
	below   *node // what was innermost on its goroutine
	creator *node // what its goroutine had inherited

	depth      uint8 // the longest path from here through those three
	rank       rank
	nested     bool // parent was started on this goroutine, and stood
	detour     bool // a head that was started in the middle of another request
	bound      bool
	unfollowed Span // of a binding that has no parent, if it is the SDK's

	flags   atomic.Uint32
	renamed atomic.Pointer[string] // its later name, if it has had one
}

// Flags are never cleared.
const (
	ended     uint32 = 1 << iota // the span has ended, or its end would no longer be seen
	left                         // of a head: its goroutine has moved on, or unbound it
	forgotten                    // ended, though the span may still be open
)

func (n *node) is(flags uint32) bool { return n.flags.Load()&flags != 0 }

// end sets flags, and lets go of the goroutine if that has no span left. n may be nil.
func (n *node) end(flags uint32) {
	if n != nil {
		n.flags.Or(flags)
		tops.remove(uint64(n.goroutine), func(top *node) bool { return top.standing() == nil })
	}
}

// maxDepth bounds every walk, and the memory that one node keeps alive.
const maxDepth = 64

// link completes n, passing over nodes that are too deep.
func (n *node) link(below, creator *node) {
	for !n.bound && n.parent.height() > maxDepth {
		n.nested, n.parent = n.nested && n.parent.nested, n.parent.parent
	}
	for below.height() > maxDepth {
		below = below.below
	}
	for creator.height() > maxDepth {
		creator = creator.parent
	}
	n.below, n.creator = below, creator
	n.depth = max(n.parent.height(), below.height(), creator.height())
}

// height is the depth of a node that links to n.
func (n *node) height() uint8 {
	if n == nil {
		return 0
	}
	return n.depth + 1
}

func (n *node) head() *node {
	for n.nested {
		n = n.parent
	}
	return n
}

// stands reports whether n still counts on its own goroutine. A binding does
// even when its span has ended, since what lies below it is other work.
func (n *node) stands() bool {
	if n.bound {
		return !n.is(left)
	}
	h := n.head()
	return !n.is(ended) && !h.is(ended|left) && (!h.detour || h.below == nil || !h.below.head().is(ended))
}

// standing returns the first node that stands, from n down.
func (n *node) standing() *node {
	for n != nil && !n.stands() {
		n = n.below
	}
	return n
}

// isOpen reports whether n's span is. One that is bound, and whose end cannot be seen,
// counts until it is unbound.
func (n *node) isOpen() bool {
	return !n.is(ended) && (!n.bound || n.parent == nil || !n.parent.is(ended) || n.parent.is(forgotten))
}

// creatorFor returns what a goroutine has inherited, if it passes on n.
func (n *node) creatorFor(goroutine int64) *node {
	if n != nil && n.goroutine == goroutine {
		return n.creator
	}
	return n
}

// bequest returns the span of a goroutine that was started under n: the nearest
// that is open. That n's own goroutine has moved on does not matter, for it may
// have started the span in order to hand it over.
func (n *node) bequest() *node {
	for ; n != nil; n = n.parent {
		if h := n.head(); h.is(ended) {
			n = h
		} else if n.isOpen() {
			return n
		}
	}
	return nil
}

// outermost returns the outermost open span of n's request, or else n.
func (n *node) outermost() *node {
	last := n
	for p := n.parent; p != nil; p = p.parent {
		if !p.is(ended) {
			last = p
		}
	}
	return last
}
