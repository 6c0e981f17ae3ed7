package follow

import (
	"math/bits"
	"unsafe"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/goroutine"
)

// Every span needs a node at a new address, and the collector's work grows with its size.
// So the two commonest nodes take four words:
//
//   - A root is a head with no parent, below or before. Its list points to itself, and
//     its key is its goroutine.
//   - A step is nested in a node that is its parent, below and before. Its list points to
//     that one, and its key is its own address.
//
// Neither has labels of the user's. Their capacity holds the rest:
//
//	62        20 19   16 15     11    10    9       0
//	|    key    | depth | ordinal | isFull | tag word |
const (
	isFull       = callsite.Tags
	ordinalShift = 11
	depthShift   = 16
	keyShift     = 20

	maxCompactDepth = 1<<(keyShift-depthShift) - 1
	maxKey          = 1<<43 - 1

	// canCompact is false where a capacity has no room for a key.
	canCompact = bits.UintSize == 64

	nodeSize = unsafe.Sizeof(node{})
)

// full returns nil if n is compact.
func (n *node) full() *fullNode {
	if n.labels.cap&isFull == 0 {
		return nil
	}
	return (*fullNode)(unsafe.Pointer(n))
}

// outer returns what a step is nested in, and nil for a root.
func (n *node) outer() *node {
	if n.labels.list == unsafe.Pointer(n) {
		return nil
	}
	return (*node)(n.labels.list)
}

func (n *node) key() uint64         { return uint64(n.labels.cap) >> keyShift }
func (n *node) compactDepth() uint8 { return uint8(n.labels.cap >> depthShift & maxCompactDepth) }

// ordinal counts n's earlier siblings, as far as successor needs. A full node has none.
func (n *node) ordinal() int {
	if n.full() != nil {
		return 0
	}
	return n.labels.cap >> ordinalShift & (1<<(depthShift-ordinalShift) - 1)
}

func stepKey(at unsafe.Pointer) uint64 { return uint64(uintptr(at)/nodeSize) & maxKey }

// isStep reports whether an empty label set is a step.
func isStep(labels unsafe.Pointer) bool {
	key := uint64((*labelSet)(labels).cap) >> keyShift
	return canCompact && key != 0 && key == stepKey(labels)
}

// startCompact starts a span that has a compact form, and returns nil for any other. To
// every question the node gives the answer that one from startFull would.
func startCompact(s newSpan) *node {
	id, labels := goroutine.ID(), goroutine.Labels()
	if !canCompact || !labelsKnown || id > maxKey || (labels == nil) != (s.parent == nil) {
		return nil
	}
	seat, last := latest(id, nil)
	var sibling *node
	outer := last // and then the node that the labels are, if nothing above it stands
	for ; unsafe.Pointer(outer) != labels; sibling, outer = outer, outer.below() {
		if outer == nil || outer.load() != nil && outer.stands() {
			return nil
		}
	}
	var n *node
	if outer == nil {
		n = sibling.successor()
		n.fill(n, uint64(id), 0, tagAfter(lastIssued(seat, last)), s.state)
	} else {
		tag, depth := outer.tag(), outer.height()
		if outer.labels.len > 0 || depth > maxCompactDepth || last.issued() != tag || outer.bound() || !outer.isFor(s.parent) || !outer.stands() {
			return nil
		}
		n = sibling.successor()
		n.fill(outer, stepKey(unsafe.Pointer(n)), depth, tag, s.state)
	}
	goroutine.SetLabels(unsafe.Pointer(n))
	seat.advance(last, n)
	return n
}

// popCompact is restoreLabels for a caller that has only n to take off, a compact node that
// has just ended, and reports whether that was so. A step's outer node does as well for a
// goroutine that inherited the step, but one that inherited a root needs that one's tag.
func (n *node) popCompact() bool {
	if n == nil || n.full() != nil || goroutine.Labels() != unsafe.Pointer(n) {
		return false
	}
	outer := n.outer()
	if outer == nil && n.key() != uint64(goroutine.ID()) || outer != nil && !outer.stands() {
		return false
	}
	goroutine.SetLabels(unsafe.Pointer(outer))
	return true
}

func (n *node) fill(list *node, key uint64, depth uint8, tag callsite.Tag, state unsafe.Pointer) {
	n.labels.list, n.state = unsafe.Pointer(list), state
	n.labels.cap |= int(key<<keyShift) | int(depth)<<depthShift | tag.WordFor(unsafe.Pointer(n))
}

// successor returns a blank node to follow its sibling n, which may be nil.
//
// Siblings are allocated together, in blocks that grow with their number. They all link
// to the same node, so a block keeps no more alive than one of them would.
func (n *node) successor() *node {
	const singles, largest = 4, 16
	ordinal := 0
	if n != nil && n.full() == nil {
		ordinal = n.ordinal() + 1
	}
	var next *node
	switch {
	case ordinal < singles:
		next = new(node)
	case ordinal == singles:
		next = &new([singles]node)[0]
	case ordinal == 2*singles:
		next = &new([2 * singles]node)[0]
	case ordinal%largest == 0:
		next, ordinal = &new([largest]node)[0], largest
	default:
		if next = (*node)(unsafe.Add(unsafe.Pointer(n), nodeSize)); next.labels.list != nil {
			return new(node) // n was not the latest after all
		}
	}
	next.labels.cap = ordinal << ordinalShift
	return next
}
