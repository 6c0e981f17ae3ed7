package capture

import (
	"slices"
	"sync/atomic"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/follow"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// A nesting stays with its outer hold, and is sent when the goroutine that acquired releases.
// If another does, the lock was handed over, and did not depend on what its first holder did next.

// nestingCache has hashes of the nestings that the collector has been sent. In the
// steady state it is only read.
//
// A nesting is sent again when a second goroutine makes it, since one alone cannot deadlock.
// So an entry's low bits are those of the only goroutine, or 0 for several.
type nestingCache [1 << 14]atomic.Uint64

const goroutineBits = 1<<16 - 1

// next returns the entry that would note a nesting, if that is news.
func (c *nestingCache) next(hash uint64, goroutine int64) (slot *atomic.Uint64, entry uint64, news bool) {
	slot = &c[hash>>32%uint64(len(c))]
	several := hash &^ goroutineBits
	alone := several | (uint64(goroutine)%goroutineBits + 1)
	known := slot.Load()
	if known&^goroutineBits != several {
		return slot, alone, true
	}
	return slot, several, known != alone && known != several
}

type unsentNesting struct {
	hash uint64
	*fact.Nesting
}

// maxUnsent is for one hold. Those beyond it get their turn in a later one.
const maxUnsent = 64

// ordered reports whether a hold takes part in lock order. Permits do not.
func ordered(lock *probe.Lock, shared bool) bool { return !shared || lock.Traits().ReadWrite }

func (h *hold) orders(goroutine int64) bool {
	return h.goroutine == goroutine && ordered(h.lock, h.shared) && h.sure()
}

// noteNestings is for a goroutine that has yet to acquire.
func (c *Capture) noteNestings(e *probe.Event, stack *callsite.Stack) {
	b := c.goroutines.lock(e.Goroutine)
	defer b.mu.Unlock()
	c.nest(b.holds, e, stack)
}

func (c *Capture) nest(holds []hold, e *probe.Event, stack *callsite.Stack) {
	if !ordered(e.Lock, e.Shared) || c.stopped.Load() {
		return
	}
	// The graph forgets old generations, so a nesting still in use is sent to each.
	all, again := mix(mix(c.OrderGeneration.Load(), 0, false), e.Lock.ID(), e.Shared), false
	for i := range holds {
		if h := &holds[i]; h.orders(e.Goroutine) {
			all, again = mix(all, h.lock.ID(), h.shared), again || h.lock == e.Lock
		}
	}
	var held []fact.Held
	for i := range holds {
		outer := &holds[i]
		// A second hold, such as a writer's own read, sets no order. But a second read
		// lock of an RWMutex deadlocks as soon as a writer comes between the two.
		rereads := outer.lock == e.Lock && outer.shared && e.Shared && !e.Lock.Traits().Owned
		if !outer.orders(e.Goroutine) || again && !rereads {
			continue
		}
		hash := mix(all, outer.lock.ID(), outer.shared)
		if _, _, news := c.nestings.next(hash, e.Goroutine); !news || len(outer.unsent) == maxUnsent ||
			slices.ContainsFunc(outer.unsent, func(u unsentNesting) bool { return u.hash == hash }) {
			continue
		}
		if held == nil {
			held = heldBy(holds, e.Goroutine)
		}
		outer.unsent = append(outer.unsent, unsentNesting{hash, &fact.Nesting{
			Actor: fact.Actor{Goroutine: e.Goroutine, Request: requestOf(e.Span, e.Goroutine, follow.Own()), Stack: *stack},
			Outer: outer.lock, Inner: e.Lock, OuterShared: outer.shared, InnerShared: e.Shared, OuterAt: outer.stack,
			Held: held, Test: fact.Tests.Get(),
		}})
	}
}

func heldBy(holds []hold, goroutine int64) (held []fact.Held) {
	for i := range holds {
		if h := &holds[i]; h.orders(goroutine) {
			held = append(held, fact.Held{Lock: h.lock, Shared: h.shared})
		}
	}
	return held
}

// sendNestings is for a hold that its own goroutine ends.
func (c *Capture) sendNestings(h *hold) {
	for _, u := range h.unsent {
		if slot, entry, news := c.nestings.next(u.hash, h.goroutine); news && c.submitLesser(h.goroutine, u.Nesting) {
			slot.Store(entry)
		}
	}
}

// AwaitedNestings returns those whose inner lock is still waited for. An observer that stops
// will not see them end.
func (c *Capture) AwaitedNestings() (nestings []*fact.Nesting) {
	for goroutine, s := range c.Sleepers().Blockers {
		b := c.goroutines.lock(goroutine)
		for i := range b.holds {
			for _, u := range b.holds[i].unsent {
				if u.Goroutine == goroutine && u.Inner == s.Lock {
					nestings = append(nestings, u.Nesting)
				}
			}
		}
		b.mu.Unlock()
	}
	return nestings
}

func mix(hash, id uint64, shared bool) uint64 {
	if id <<= 1; shared {
		id++
	}
	hash = (hash ^ id + 1) * 0x9E3779B97F4A7C15
	return hash ^ hash>>29
}
