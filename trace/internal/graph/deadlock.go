package graph

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// SuspectAfter is how long a wait lasts before it is looked at.
const SuspectAfter = 500 * time.Millisecond

// Cycle is waits of which each is behind the next, and the last behind the first.
type Cycle []Edge

// Cycles returns the cycles of sure edges among the waits that began by the given time.
//
// The search starts from the lowest goroutine id, so that an unchanged graph gives the same ones.
//
// Where readers share locks, n waits can make n cycles of length up to n, all through the same goroutines:
// say 1→2→3→…→n, with an edge from each back to 1. So a long cycle is left out if one of its goroutines is
// on a cycle that has been found. That deadlock is then reported all the same, by the earlier cycle.
func (g *Graph) Cycles(by clock.Instant) (found []Cycle) {
	stuck := g.findStuck(by)
	search := g.newSearch(func(w *fact.BlockedWaiter, _ int) []Edge { return stuck.edges(w) })

	// A cycle is always the end of the search's path. So it meets an earlier one exactly if it
	// includes the last goroutine on the path that is on one, which this keeps track of.
	var onFound []int64 // such goroutines, in the path's order
	lastOnFound := func() (place int) {
		for len(onFound) > 0 {
			if place := search.place[onFound[len(onFound)-1]]; place != offPath {
				return place
			}
			onFound = onFound[:len(onFound)-1] // the search has backed out of it
		}
		return -1
	}

	byGoroutine := func(a, b *fact.BlockedWaiter) int { return cmp.Compare(a.Goroutine, b.Goroutine) }
	for _, w := range slices.SortedFunc(maps.Values(stuck.waits), byGoroutine) {
		for end := range search.from(w) {
			if end.cycle == nil {
				continue
			}
			start := len(end.path) - len(end.cycle)
			last := lastOnFound()
			if meetsEarlier := last >= start; meetsEarlier && len(end.cycle) > fact.MaxChain {
				continue
			}
			found = append(found, slices.Clone(end.cycle))
			for _, e := range end.path[max(start, last+1):] {
				onFound = append(onFound, e.Goroutine)
			}
		}
	}
	return found
}

// Formed returns when its last wait began.
func (c Cycle) Formed() (last clock.Instant) {
	for _, e := range c {
		last = max(last, e.Start)
	}
	return last
}

// HandoverGates returns the locks of c whose holds may have been handed over.
func (c Cycle) HandoverGates() (gates []*fact.LockSnapshot) {
	seen := make(map[*fact.LockSnapshot]bool)
	for _, e := range c {
		if e.Lock.Traits().MayBeHandedOver() && !seen[e.At] {
			seen[e.At] = true
			gates = append(gates, e.At)
		}
	}
	return gates
}

// StandsIn reports whether c is the same in a later snapshot, and none of its gates has had a release.
func (c Cycle) StandsIn(later *fact.Snapshot) bool {
	hadRelease := func(e Edge) bool {
		return e.Lock.Traits().MayBeHandedOver() && later.Waits[e.Goroutine].At.Since != e.At.Since
	}
	return StandsIn(c, later) && !slices.ContainsFunc(c, hadRelease)
}

// Deadlocks tells which cycles are real, and remembers what has been said of them.
//
// Locks cannot all be read at one instant, so a cycle in one snapshot may be an
// illusion. It is real if each of its goroutines slept from that snapshot through
// the next, in which the cycle is there again: none of them can have released
// anything in between.
type Deadlocks struct {
	onCycle map[waitID]cycleMember // in the last scan
}

type waitID struct {
	goroutine int64
	start     clock.Instant
}

func (e Edge) id() waitID { return waitID{e.Goroutine, e.Start} }

// cycleMember is what is remembered of a wait on a cycle.
type cycleMember struct {
	transitions int64
	reported    bool
	doubted     clock.Instant // when it was last found that another goroutine might break the cycle
}

// Scan returns the cycles that are real, and reports whether there are others, which the next scan will decide.
func (d *Deadlocks) Scan(g *Graph, now clock.Instant) (confirmed []Cycle, undecided bool) {
	onCycle := make(map[waitID]cycleMember)
	for _, cycle := range g.Cycles(now.Add(-SuspectAfter)) {
		allSlept := true
		for _, e := range cycle {
			member, seenBefore := d.onCycle[e.id()]
			if !seenBefore || member.transitions != e.Transitions {
				allSlept = false
			}
			member.transitions = e.Transitions
			onCycle[e.id()] = member
		}
		if allSlept {
			confirmed = append(confirmed, cycle)
		} else {
			undecided = true
		}
	}
	d.onCycle = onCycle
	return confirmed, undecided
}

// IsNews reports whether c has a wait that was in no cycle that has been Reported.
func (d *Deadlocks) IsNews(c Cycle) bool {
	return slices.ContainsFunc(c, func(e Edge) bool { return !d.onCycle[e.id()].reported })
}

// Reported notes that c has been reported as a deadlock.
func (d *Deadlocks) Reported(c Cycle) {
	if d.onCycle == nil {
		d.onCycle = make(map[waitID]cycleMember)
	}
	for _, e := range c {
		d.onCycle[e.id()] = cycleMember{transitions: e.Transitions, reported: true}
	}
}

// Doubt notes that another goroutine may yet break c.
func (d *Deadlocks) Doubt(c Cycle, now clock.Instant) {
	member := d.onCycle[c[0].id()]
	member.doubted = now
	d.onCycle[c[0].id()] = member
}

// Doubted returns the time of the last Doubt of c, or 0.
func (d *Deadlocks) Doubted(c Cycle) clock.Instant { return d.onCycle[c[0].id()].doubted }
