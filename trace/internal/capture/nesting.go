package capture

import (
	"slices"
	"sync/atomic"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/follow"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// At detail "all", each lock that is taken while another is held makes a nesting, from which the
// collector learns the program's order of locks.
//
// A nesting stays with its outer hold, and is sent when the goroutine that acquired releases.
// If another does, the lock was handed over, and did not depend on what its first holder did next.

// unsentNesting waits for the release of its outer lock.
type unsentNesting struct {
	hash uint64
	*fact.Nesting
}

// maxUnsent is for one hold. Those beyond it get their turn in a later one.
const maxUnsent = 64

// nestingCache remembers the nestings that the collector has been sent, so that each is sent
// only once or twice. In the steady state it is only read.
//
// The second time is when another goroutine makes the same nesting, since one alone cannot
// deadlock. So an entry is the nesting's hash, with its low bits replaced: by a number for the
// only goroutine that has made it, or by 0 for several.
type nestingCache [1 << 14]atomic.Uint64

const goroutineBits = 1<<16 - 1

// lookUp reports whether a goroutine's nesting is news. If so, entry is to be stored in slot once it is sent.
func (c *nestingCache) lookUp(hash uint64, goroutine int64) (slot *atomic.Uint64, entry uint64, news bool) {
	slot = &c[(hash>>32)%uint64(len(c))]
	bySeveral := hash &^ goroutineBits
	byThisOne := bySeveral | (uint64(goroutine)%goroutineBits + 1)
	switch known := slot.Load(); {
	case known == byThisOne || known == bySeveral:
		return slot, known, false
	case known&^goroutineBits == bySeveral: // by another one
		return slot, bySeveral, true
	}
	return slot, byThisOne, true
}

// hasOrder reports whether a hold takes part in lock order. Permits do not.
func hasOrder(lock *probe.Lock, shared bool) bool { return !shared || lock.Traits().ReadWrite }

// isOuterFor reports whether h is the outer hold of what goroutine takes next.
func (h *openHold) isOuterFor(goroutine int64) bool {
	return h.goroutine == goroutine && hasOrder(h.lock, h.shared) && h.surelyOpen()
}

// noteNestingsOfWait is for a goroutine that has yet to acquire, in case this wait is the deadlock.
func (c *Capture) noteNestingsOfWait(e *probe.Event, stack *callsite.Stack) {
	b := c.goroutines.lock(e.Goroutine)
	defer b.mu.Unlock()
	c.noteNestings(b.holds, e, stack)
}

// noteNestings gives each of the acquiring goroutine's holds a nesting with e's lock, if that is news.
func (c *Capture) noteNestings(holds []openHold, e *probe.Event, stack *callsite.Stack) {
	if !hasOrder(e.Lock, e.Shared) || c.stopped.Load() {
		return
	}

	// The hash covers all that is held, since the same two locks may be safe under a third and not
	// without it. It covers the generation too, since the collector forgets the old ones.
	context := mixHold(mix(0, c.OrderGeneration.Load()), e.Lock, e.Shared)
	alreadyHeld := false
	for i := range holds {
		if h := &holds[i]; h.isOuterFor(e.Goroutine) {
			context = mixHold(context, h.lock, h.shared)
			alreadyHeld = alreadyHeld || h.lock == e.Lock
		}
	}

	var held []fact.Held
	for i := range holds {
		outer := &holds[i]
		if !outer.isOuterFor(e.Goroutine) {
			continue
		}
		// A second hold, such as a writer's own read, sets no order. But a second read lock
		// deadlocks as soon as a writer comes between the two, unless the lock is reentrant.
		rereads := outer.lock == e.Lock && outer.shared && e.Shared && !e.Lock.Traits().Owned
		if alreadyHeld && !rereads {
			continue
		}
		hash := mixHold(context, outer.lock, outer.shared)
		if _, _, news := c.nestings.lookUp(hash, e.Goroutine); !news || !outer.hasRoomFor(hash) {
			continue
		}
		if held == nil {
			held = heldBy(holds, e.Goroutine)
		}
		outer.unsent = append(outer.unsent, unsentNesting{hash, &fact.Nesting{
			Actor:       fact.Actor{Goroutine: e.Goroutine, Request: requestOfAcquire(e, follow.OwnInheritance()), Stack: *stack},
			Outer:       outer.lock,
			OuterShared: outer.shared,
			OuterAt:     outer.stack,
			Inner:       e.Lock,
			InnerShared: e.Shared,
			Held:        held,
			Test:        fact.Tests.Get(),
		}})
	}
}

func mixHold(hash uint64, lock *probe.Lock, shared bool) uint64 {
	value := 2 * lock.ID()
	if shared {
		value++
	}
	return mix(hash, value)
}

// hasRoomFor reports whether h has no such nesting yet, and can take another.
func (h *openHold) hasRoomFor(hash uint64) bool {
	known := slices.ContainsFunc(h.unsent, func(u unsentNesting) bool { return u.hash == hash })
	return !known && len(h.unsent) < maxUnsent
}

func heldBy(holds []openHold, goroutine int64) (held []fact.Held) {
	for i := range holds {
		if h := &holds[i]; h.isOuterFor(goroutine) {
			held = append(held, fact.Held{Lock: h.lock, Shared: h.shared})
		}
	}
	return held
}

// sendNestings is for a hold that its own goroutine ends.
func (c *Capture) sendNestings(h *openHold) {
	for _, u := range h.unsent {
		slot, entry, news := c.nestings.lookUp(u.hash, h.goroutine)
		if news && c.Inbox.sendLowPriority(h.goroutine, u.Nesting) {
			slot.Store(entry)
		}
	}
}

// AwaitedNestings returns those whose inner lock is still waited for. An observer that stops
// will not see them end.
func (c *Capture) AwaitedNestings() (nestings []*fact.Nesting) {
	for goroutine, w := range c.AllWaits().Waits {
		b := c.goroutines.lock(goroutine)
		for i := range b.holds {
			for _, u := range b.holds[i].unsent {
				if u.Goroutine == goroutine && u.Inner == w.Lock {
					nestings = append(nestings, u.Nesting)
				}
			}
		}
		b.mu.Unlock()
	}
	return nestings
}
