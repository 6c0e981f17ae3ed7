package capture

import (
	"cmp"
	"slices"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/probe"
)

// At detail "all" every acquire is reported, and is remembered until its release. That gives a
// hold its true start and the whole stack of its acquire, and shows which locks are nested.

// openHold is a hold whose acquire was seen, and whose release has not been.
type openHold struct {
	lock      *probe.Lock
	goroutine int64
	shared    bool
	unmatched uint32 // the lock's count of unmatched releases, when it began
	span      probe.Span
	site      callsite.Packed
	from      reading
	stack     callsite.Stack
	unsent    []unsentNesting
}

// maxHoldsPerBucket sees to it that a hold which is never released is forgotten in the end.
const maxHoldsPerBucket = 64

// surelyOpen is false of a shared hold that somebody else's release may have ended. One
// that is wrongly believed to go on could be reported as part of a deadlock.
func (h *openHold) surelyOpen() bool {
	return !h.shared || h.unmatched == h.lock.UnmatchedReleases.Load()
}

func (h *openHold) is(lock *probe.Lock, goroutine int64, shared bool) bool {
	return h.lock == lock && h.goroutine == goroutine && h.shared == shared && h.surelyOpen()
}

// latestHold returns the index of the latest such hold, or -1.
func (b *bucket) latestHold(lock *probe.Lock, goroutine int64, shared bool) int {
	for i := len(b.holds) - 1; i >= 0; i-- {
		if b.holds[i].is(lock, goroutine, shared) {
			return i
		}
	}
	return -1
}

// earliestHold returns the index of the earliest such hold, or -1.
func (b *bucket) earliestHold(lock *probe.Lock, goroutine int64, shared bool) int {
	return slices.IndexFunc(b.holds, func(h openHold) bool { return h.is(lock, goroutine, shared) })
}

// addHold returns a place for one more, whose old contents are still there. If the bucket is
// full, a hold that may have ended makes room, or else the oldest.
func (b *bucket) addHold() *openHold {
	if len(b.holds) == maxHoldsPerBucket {
		doubtful := slices.IndexFunc(b.holds, func(h openHold) bool { return !h.surelyOpen() })
		b.removeHold(max(0, doubtful))
	}
	n := len(b.holds)
	b.holds = slices.Grow(b.holds, 1)[:n+1]
	return &b.holds[n]
}

// removeHold clears only the pointers in the place that it frees, since the stack there is large.
func (b *bucket) removeHold(i int) {
	copy(b.holds[i:], b.holds[i+1:])
	freed := &b.holds[len(b.holds)-1]
	freed.lock = nil
	freed.span = nil
	freed.unsent = nil
	b.holds = b.holds[:len(b.holds)-1]
}

func (c *Capture) beginHold(e *probe.Event, from reading) {
	b := c.goroutines.lock(e.Goroutine)
	defer b.mu.Unlock()
	h := b.addHold()
	h.lock = e.Lock
	h.goroutine = e.Goroutine
	h.shared = e.Shared
	h.unmatched = e.Lock.UnmatchedReleases.Load()
	h.span = e.Span
	h.site = e.Site
	h.from = from
	h.stack.Capture()

	// A Try method is the usual way to take locks out of order safely.
	if earlier := b.holds[:len(b.holds)-1]; len(earlier) > 0 && !e.Try {
		c.noteNestings(earlier, e, &h.stack)
	}
}

// endHold completes r with its acquire, and reports whether that was seen.
func (c *Capture) endHold(r *release) bool {
	holder := cmp.Or(r.Holder, r.Goroutine)
	byHolder := holder == r.Goroutine
	b := c.goroutines.lock(holder)
	defer b.mu.Unlock()

	var i int
	if byHolder {
		i = b.latestHold(r.Lock, holder, r.Shared)
	} else { // the lock is free by now, and its holder may have taken it again
		i = b.earliestHold(r.Lock, holder, r.Shared)
	}
	if i < 0 {
		if r.Shared {
			r.Lock.UnmatchedReleases.Add(1)
		}
		return false
	}

	h := &b.holds[i]
	r.from = h.from
	r.exact = true
	if r.At.Sub(h.from.at) >= c.config.MinWait {
		r.acquiredAt = h.stack
	}
	if byHolder {
		c.sendNestings(h)
	}
	b.removeHold(i)
	return true
}
