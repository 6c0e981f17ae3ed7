package capture

import (
	"slices"
	"sync"
	"time"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/follow"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// history is the holds that a lock's present waiters have waited for, in the order
// in which they ended.
type history struct {
	segments []segment
	longest  time.Duration // no single hold among them is longer
	addedAt  clock.Instant // the end that the latest segment had when it was added
}

type segment struct {
	fact.HoldSegment
	from, to probe.WaitPerPermit // at a gate, when the hold began and ended
	inFact   bool                // a fact points to Who, so that cannot be reused
}

const (
	// maxSegments bounds a history. Beyond it, the shortest hold is known only by its site.
	maxSegments = 128

	// Samples of short holds at one site share a segment for this long.
	sampleResolution = time.Millisecond
)

// idleHolders lets a wait that turns out short leave no garbage.
var idleHolders = sync.Pool{New: func() any { return new(fact.Holder) }}

// newHolder returns one that may have been used before. Its Actor, Shared and Depth must be set.
func newHolder() *fact.Holder { return idleHolders.Get().(*fact.Holder) }

func (s *segment) discard() {
	if s.inFact {
		return
	}
	s.Who.Request = follow.Request{}
	s.Who.Waits = nil
	s.Who.Timeline = 0
	s.Who.Count = 0
	s.Who.Handed = false
	idleHolders.Put(s.Who)
}

// held returns how much waiting s can be blamed for at most, by one waiter.
func (s *segment) held() time.Duration {
	if s.Kind == fact.SiteHolds || s.ByPermits {
		return s.Held
	}
	return s.Duration()
}

func (s *segment) sameSite(other *segment) bool {
	return s.Who.Stack == other.Who.Stack && s.Who.Shared == other.Who.Shared
}

// absorb adds the holds of other, which has the same site, to s. That is then known only by its site.
func (s *segment) absorb(other *segment) {
	s.Held = s.held() + other.held()
	s.Holds = max(1, s.Holds) + max(1, other.Holds)
	s.Kind = fact.SiteHolds
	s.Interval = s.Including(other.Interval)
	other.discard()
}

func (h *history) clear() {
	for i := range h.segments {
		h.segments[i].discard()
	}
	clear(h.segments)
	h.segments = h.segments[:0]
	h.longest = 0
}

// add keeps s for the waits under way, of which the oldest began at oldest.
func (h *history) add(s segment, oldest clock.Instant) {
	if s.Kind == fact.SiteHolds && len(h.segments) > 0 {
		last := &h.segments[len(h.segments)-1]
		if last.Kind == fact.SiteHolds && last.sameSite(&s) && s.End.Sub(h.addedAt) < sampleResolution {
			last.absorb(&s)
			return
		}
	}
	if len(h.segments) == maxSegments {
		h.forget(oldest)
	}
	if len(h.segments) == maxSegments {
		h.coarsen()
	}
	h.segments = append(h.segments, s)
	h.addedAt = s.End
	h.noteLength(&s)
}

func (h *history) noteLength(s *segment) {
	if s.Kind != fact.SiteHolds {
		h.longest = max(h.longest, s.Duration())
	}
}

// forget drops the segments that ended by the given time.
func (h *history) forget(by clock.Instant) {
	h.longest = 0
	for i := range h.segments {
		if s := &h.segments[i]; s.End <= by {
			s.discard()
		} else {
			h.noteLength(s)
		}
	}
	h.segments = slices.DeleteFunc(h.segments, func(s segment) bool { return s.End <= by })
}

// coarsen makes room by giving up what is least worth knowing. The shortest segment
// joins a neighbour of the same site, or else is left to "others".
func (h *history) coarsen() {
	shortest := 0
	for i := range h.segments {
		if h.segments[i].held() < h.segments[shortest].held() {
			shortest = i
		}
	}
	if into := h.neighbour(shortest); into != nil {
		into.absorb(&h.segments[shortest])
	} else {
		h.segments[shortest].discard()
	}
	h.segments = slices.Delete(h.segments, shortest, shortest+1)
}

// neighbour returns the nearest segment that can absorb the one at i, or nil.
func (h *history) neighbour(i int) *segment {
	s := &h.segments[i]
	if s.Kind == fact.QueuedWriter || s.Who.Unreleased {
		return nil
	}
	for distance := 1; distance < len(h.segments); distance++ {
		for _, j := range [...]int{i - distance, i + distance} {
			if j >= 0 && j < len(h.segments) && h.segments[j].canAbsorb(s) {
				return &h.segments[j]
			}
		}
	}
	return nil
}

// canAbsorb is false of a hold that is much longer than other, and so should keep its name.
func (s *segment) canAbsorb(other *segment) bool {
	littleToLose := s.Kind == fact.SiteHolds || s.Kind == fact.OneHold && s.held() <= 2*other.held()
	return littleToLose && s.sameSite(other)
}

// endedAfter returns the latest segments, back to the first that ended by start.
func (h *history) endedAfter(start clock.Instant) []segment {
	i := len(h.segments)
	for i > 0 && h.segments[i-1].End > start {
		i--
	}
	return h.segments[i:]
}

// since returns the segments that ended after start, for a fact.
func (h *history) since(start clock.Instant) (found []fact.HoldSegment) {
	for i := range h.segments {
		s := &h.segments[i]
		if s.End <= start {
			continue
		}
		if found == nil {
			found = make([]fact.HoldSegment, 0, len(h.segments)-i)
		}
		s.inFact = true
		found = append(found, s.HoldSegment)
	}
	return found
}

// main returns the hold that covers most of a wait by goroutine, or nil.
func (h *history) main(wait fact.Interval, goroutine int64) (main *segment) {
	var most time.Duration
	met := h.endedAfter(wait.Start)
	for i := len(met) - 1; i >= 0; i-- {
		s := &met[i]
		if s.Kind == fact.QueuedWriter || s.Who.Goroutine == goroutine {
			continue
		}
		if covered := min(s.held(), s.Overlap(wait)); covered > most {
			main = s
			most = covered
		}
	}
	return main
}
