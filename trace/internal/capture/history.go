package capture

import (
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// history is the holds that a lock's present waiters have waited for, in the order
// in which they ended.
type history struct {
	spells  []spell
	longest time.Duration // no single hold among them is longer
	addedAt clock.Instant // the end that the latest spell had at first
}

type spell struct {
	fact.Spell
	from, to probe.Level // of a single hold at a gate
	lent     bool        // a fact has Who, so that cannot be reused
}

// maxSpells bounds a history. Beyond it, the shortest hold is known only by its site.
const maxSpells = 128

// idleHolders lets a wait that turns out brief leave no garbage.
var idleHolders = sync.Pool{New: func() any { return new(fact.Holder) }}

func newHolder() *fact.Holder { return idleHolders.Get().(*fact.Holder) }

func (s *spell) discard() {
	if !s.lent {
		s.Who.Request, s.Who.Waits = fact.Actor{}.Request, nil
		idleHolders.Put(s.Who)
	}
}

func (s *spell) held() time.Duration {
	if s.Holds > 0 || s.Weighed {
		return s.Held
	}
	return s.Duration()
}

func (h *history) clear() {
	for i := range h.spells {
		h.spells[i].discard()
	}
	clear(h.spells)
	h.spells, h.longest = h.spells[:0], 0
}

// add keeps s for the waits under way, of which the oldest began at oldest.
func (h *history) add(s spell, oldest clock.Instant) {
	if n := len(h.spells); s.Holds > 0 && n > 0 && s.End.Sub(h.addedAt) < time.Millisecond && h.spells[n-1].absorb(&s) {
		return
	}
	h.addedAt = s.End
	if len(h.spells) == maxSpells {
		h.forget(oldest)
	}
	if len(h.spells) == maxSpells {
		h.coarsen()
	}
	if h.spells = append(h.spells, s); s.Holds == 0 {
		h.longest = max(h.longest, s.Duration())
	}
}

// forget drops the spells that ended by the given time.
func (h *history) forget(by clock.Instant) {
	h.longest = 0
	h.spells = slices.DeleteFunc(h.spells, func(s spell) bool {
		if s.End <= by {
			s.discard()
		} else if s.Holds == 0 {
			h.longest = max(h.longest, s.Duration())
		}
		return s.End <= by
	})
}

// absorb adds other's holds to s, if both are at one site and s is known only by that.
func (s *spell) absorb(other *spell) bool {
	if s.Holds == 0 || s.Who.Stack != other.Who.Stack || s.Who.Shared != other.Who.Shared {
		return false
	}
	s.Start, s.End = min(s.Start, other.Start), max(s.End, other.End)
	s.Holds, s.Held = s.Holds+max(1, other.Holds), s.Held+other.held()
	other.discard()
	return true
}

// coarsen makes room by giving up what is least worth knowing. The shortest spell
// joins a neighbour of the same site, or else is left to "others".
func (h *history) coarsen() {
	shortest := 0
	for i := range h.spells {
		if h.spells[i].held() < h.spells[shortest].held() {
			shortest = i
		}
	}
	gone := &h.spells[shortest]
	if into := h.neighbour(shortest); into == nil {
		gone.discard()
	} else {
		into.Holds, into.Held = max(1, into.Holds), into.held()
		into.absorb(gone)
	}
	h.spells = slices.Delete(h.spells, shortest, shortest+1)
}

// neighbour returns the nearest spell of the same site as the one at i that has no
// more to lose by joining it.
func (h *history) neighbour(i int) *spell {
	s := &h.spells[i]
	for distance := 1; distance < len(h.spells) && !s.Queued && !s.Who.Unreleased; distance++ {
		for _, j := range [...]int{i - distance, i + distance} {
			if j < 0 || j >= len(h.spells) {
				continue
			}
			if other := &h.spells[j]; !other.Queued && (other.Holds > 0 || other.held() <= 2*s.held()) &&
				other.Who.Stack == s.Who.Stack && other.Who.Shared == s.Who.Shared {
				return other
			}
		}
	}
	return nil
}

// lend returns the spells that ended after start, for a fact.
func (h *history) lend(start clock.Instant) (lent []fact.Spell) {
	for i := range h.spells {
		if s := &h.spells[i]; s.End > start {
			s.lent, lent = true, append(slices.Grow(lent, len(h.spells)-i), s.Spell)
		}
	}
	return lent
}

// main returns the spell that covers most of a wait by goroutine, or nil.
func (h *history) main(wait fact.Interval, goroutine int64) (main *spell) {
	var most time.Duration
	for i := len(h.spells) - 1; i >= 0 && h.spells[i].End > wait.Start; i-- {
		s := &h.spells[i]
		if d := min(s.held(), s.Within(wait).Duration()); d > most && !s.Queued && s.Who.Goroutine != goroutine {
			main, most = s, d
		}
	}
	return main
}

// briefs adds up the holds that are too brief to identify one by one. The hold in
// which the sum passes a threshold stands for them all, so a site's chance of being
// picked is its share of the time.
type briefs struct {
	start       clock.Instant
	holds       int
	held, delay time.Duration
	threshold   time.Duration // drawn at random, or a regular load could beat against it; 0 at first
}

// add returns the sum, and true, if this hold is picked, as one in each stretch of
// about every is.
func (b *briefs) add(hold *spell, delay, every time.Duration) (briefs, bool) {
	if b.holds == 0 {
		b.start = hold.Start
	}
	b.holds, b.held, b.delay = b.holds+1, b.held+hold.held(), b.delay+delay
	if b.held < b.threshold {
		return briefs{}, false
	}
	sum := *b
	*b = briefs{threshold: rand.N(2*every + 1)}
	return sum, true
}
