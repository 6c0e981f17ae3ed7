package follow

import (
	"unsafe"

	"go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/callsite"
)

// node is a span that a goroutine started or bound. Only its state changes once others
// can see it. It is either compact, or the beginning of a fullNode.
//
// A head is a node that is not nested: the outermost of one request on one
// goroutine.
type node struct {
	labels labelSet       // must come first: the runtime takes a node for a label set
	state  unsafe.Pointer // see status.go
}

// fullNode spells out what a compact node implies.
type fullNode struct {
	node

	parent *node          // its parent span, on any goroutine; for a binding, the span itself
	below  *node          // what was innermost on its goroutine
	before unsafe.Pointer // the labels that it replaced

	goroutine int64
	issued    callsite.Tag // the latest tag of its goroutine, as of its own start
	depth     uint8        // the longest path from here through parent, below and before
	opens     bool         // it is the first span with its tag
	nested    bool         // parent was started on this goroutine, and stood
	detached  bool         // a head that was started in the middle of another request
	bound     bool
	mirrors   bool // it is bound, and parent is the node of its span
}

// maxDepth bounds every walk, and the memory that one node keeps alive.
const maxDepth = 64

// attach links f, passing over nodes that are too deep.
func (f *fullNode) attach(parent, below *node, before unsafe.Pointer) {
	for ; parent.height() > maxDepth; parent = parent.parent() {
		f.nested = f.nested && parent.nested()
	}
	for below.height() > maxDepth {
		below = below.below()
	}
	replaced := nodeAt(before)
	for ; replaced.height() > maxDepth; replaced = nodeAt(before) {
		before = replaced.before()
	}
	f.parent, f.below, f.before = parent, below, before
	f.depth = max(parent.height(), below.height(), replaced.height())
}

func (n *node) parent() *node {
	if f := n.full(); f != nil {
		return f.parent
	}
	return n.outer()
}

func (n *node) below() *node {
	if f := n.full(); f != nil {
		return f.below
	}
	return n.outer()
}

func (n *node) before() unsafe.Pointer {
	if f := n.full(); f != nil {
		return f.before
	}
	return unsafe.Pointer(n.outer())
}

func (n *node) goroutine() int64 {
	for n.full() == nil {
		if n.outer() == nil {
			return int64(n.key())
		}
		n = n.outer()
	}
	return n.full().goroutine
}

func (n *node) issued() callsite.Tag {
	if f := n.full(); f != nil {
		return f.issued
	}
	return n.tag()
}

// height is the depth of a node that links to n.
func (n *node) height() uint8 {
	if n == nil {
		return 0
	}
	if f := n.full(); f != nil {
		return f.depth + 1
	}
	return n.compactDepth() + 1
}

func (n *node) opens() bool {
	if f := n.full(); f != nil {
		return f.opens
	}
	return n.outer() == nil
}

func (n *node) nested() bool {
	if f := n.full(); f != nil {
		return f.nested
	}
	return n.outer() != nil
}

func (n *node) bound() bool { return n.full() != nil && n.full().bound }

func (n *node) head() *node {
	for n.nested() {
		n = n.parent()
	}
	return n
}

// stands reports whether n still counts on its own goroutine. A binding does
// even when its span has ended, since what lies below it is other work.
func (n *node) stands() bool {
	if n.bound() {
		return !n.is(left)
	}
	if n.is(ended) {
		return false
	}
	h := n.head()
	f := h.full()
	return !h.is(ended|left) && (f == nil || !f.detached || f.below == nil || !f.below.head().is(ended))
}

// standing returns the first node that stands, from n down.
func (n *node) standing() *node {
	for n != nil && !n.stands() {
		n = n.below()
	}
	return n
}

// span returns n's span, or nil if that has ended.
func (n *node) span() trace.Span {
	span := n.heldSpan()
	if span != nil && n.is(mortal) && !n.full().boundIsOpen(span) {
		n.mark(ended)
		return nil
	}
	return span
}

// boundIsOpen asks the span only as a last resort, because that takes its mutex.
func (f *fullNode) boundIsOpen(span trace.Span) bool {
	if f.mirrors && !f.parent.is(forgotten) {
		return !f.parent.is(ended)
	}
	return !unlocked(span, 1) || span.IsRecording()
}

// bequest returns the span of a goroutine that was started under n: the nearest
// that is open. That n's own goroutine has moved on does not matter, for it may
// have started the span in order to hand it over.
func (n *node) bequest() (*node, trace.Span) {
	for ; n != nil; n = n.parent() {
		if h := n.head(); h.is(ended) {
			n = h
		} else if span := n.span(); span != nil {
			return n, span
		}
	}
	return nil, nil
}

// outermost returns the outermost open span of n's request, or nil.
func (n *node) outermost() trace.Span {
	last := n
	for p := n.parent(); p != nil; p = p.parent() {
		if !p.is(ended) {
			last = p
		}
	}
	return last.span()
}
