package follow

import (
	"math/rand/v2"
	"unsafe"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/goroutine"
)

// A goroutine's requests take their tags in turn, and a request's spans share one. So
// a lock that was leaked cannot look like a later request's until the tags have gone
// round.

// nextTag returns the tag for a request that the caller is taking on.
func (g *caller) nextTag() callsite.Tag {
	tag := tagAfter(lastIssued(g.seat, g.last))
	for outside := callsite.TagOf(g.labels); tag == outside || g.top.uses(tag); {
		tag = tagAfter(tag)
	}
	return tag
}

// tagAfter skips zero, which stands for no labels.
func tagAfter(tag callsite.Tag) callsite.Tag { return max(1, (tag+1)%callsite.Tags) }

// lastIssued is given what [latest] returns for the caller.
func lastIssued(s *seat, last *node) callsite.Tag {
	switch {
	case last != nil:
		return last.issued()
	case s != nil:
		return s.firstTag()
	}
	// Far from the tag that it has inherited, and unrelated to its creator's next.
	return callsite.TagOf(goroutine.Labels()) + rand.N[callsite.Tag](callsite.Tags/2)
}

// tag undoes [callsite.Tag.WordFor], which is its own inverse.
func (n *node) tag() callsite.Tag {
	return callsite.Tag(callsite.Tag(n.labels.cap & (callsite.Tags - 1)).WordFor(unsafe.Pointer(n)))
}

func (n *node) adopted() tagSet {
	if s := statusIn(n.load()); s != nil {
		return s.adopted
	}
	return 0
}

// owns reports whether a head's goroutine had this tag while in its request.
func (n *node) owns(tag callsite.Tag) bool {
	return tag != 0 && (n.tag() == tag || n.adopted().has(tag))
}

// uses reports whether n's request has this tag, or one that lies below it does.
func (n *node) uses(tag callsite.Tag) bool {
	for ; n != nil; n = n.below() {
		if n.owns(tag) {
			return true
		}
	}
	return false
}

// adopt gives a head the tag of labels that a profiler has made for its span
// alone. Any others may have served an earlier request too.
func (n *node) adopt(labels unsafe.Pointer) {
	if tag := callsite.TagOf(labels); tag != 0 && !n.owns(tag) {
		if id, ok := spanNamedBy(labels); ok && n.hasID(id) && !n.adopted().isFull() {
			n.update(func(s *status) { s.adopted = s.adopted.with(tag) })
		}
	}
}

// tagSet holds the first few tags that it is given, as the digits of a number. None
// is zero.
type tagSet uint32

func (s tagSet) isFull() bool { return s >= callsite.Tags*callsite.Tags }

func (s tagSet) has(tag callsite.Tag) bool {
	for ; s != 0; s /= callsite.Tags {
		if callsite.Tag(s%callsite.Tags) == tag {
			return true
		}
	}
	return false
}

func (s tagSet) with(tag callsite.Tag) tagSet {
	if s.isFull() {
		return s
	}
	return s*callsite.Tags + tagSet(tag)
}
