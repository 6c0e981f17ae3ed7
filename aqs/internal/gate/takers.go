package gate

import "github.com/lockspan/lockspan/aqs/internal/step"

// takers finds a gate's counted holds by the goroutine that took them. It is a hash table whose links are
// in the holds, since to add to a map and delete from it would cost as much as a semaphore does.
//
//	bucket -> one goroutine's latest hold -nextTaker-> another's latest hold
//	              | earlier
//	          the one before it
type takers struct {
	buckets []*Hold // its length is 0 or a power of two, and at least holds
	holds   int
}

// link returns the pointer to goroutine's latest hold, or else the nil at the end of its bucket.
func (t *takers) link(goroutine int64) **Hold {
	i := step.Hash(uint64(goroutine)) >> 32 & uint64(len(t.buckets)-1)
	link := &t.buckets[i]
	for *link != nil && (*link).goroutine != goroutine {
		link = &(*link).nextTaker
	}
	return link
}

// latest returns the hold that goroutine took last, or nil.
func (t *takers) latest(goroutine int64) *Hold {
	if t.holds == 0 {
		return nil
	}
	return *t.link(goroutine)
}

// push makes h the latest hold of its goroutine.
func (t *takers) push(h *Hold) {
	if t.holds == len(t.buckets) {
		t.grow()
	}
	link := t.link(h.goroutine)
	h.earlier = *link
	h.nextTaker = nil
	if h.earlier != nil {
		h.nextTaker = h.earlier.nextTaker
	}
	*link = h
	t.holds++
}

// pop removes h, which is the latest hold of its goroutine.
func (t *takers) pop(h *Hold) {
	link := t.link(h.goroutine)
	*link = h.nextTaker
	if h.earlier != nil {
		h.earlier.nextTaker = h.nextTaker
		*link = h.earlier
	}
	t.holds--
}

func (t *takers) grow() {
	old := t.buckets
	t.buckets = make([]*Hold, max(2*len(old), 1))
	for _, h := range old {
		for h != nil {
			next := h.nextTaker
			h.nextTaker = nil
			*t.link(h.goroutine) = h
			h = next
		}
	}
}
