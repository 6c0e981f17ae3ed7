// Package hang finds stalls, leaks, deadlocks and inversions of lock order.
//
// It runs on the collector, and works on surveys and facts: it never looks at a lock.
// Its work on a survey is in proportion to that survey's size.
package hang

import (
	"maps"
	"slices"
	"time"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// SuspectAfter is how long a wait lasts before it is looked at.
const SuspectAfter = 500 * time.Millisecond

// Deadlocks finds cycles of waits.
//
// Locks cannot all be read at one instant, so a cycle in one survey may be an
// illusion. It is real if each of its goroutines slept from that survey through
// the next, in which the cycle is there again: none of them can have released
// anything in between.
type Deadlocks struct {
	onCycle map[waitID]member // in the last scan
}

type waitID struct {
	goroutine int64
	start     clock.Instant
}

// member is what is remembered of a wait on a cycle.
type member struct {
	turns    int64
	reported bool
	doubted  clock.Instant // when its cycle was last found to be unsure
}

func (e Edge) id() waitID { return waitID{e.Goroutine, e.Start} }

// Ring is waits of which each is behind the next, and the last behind the first.
type Ring []Edge

// Formed returns when its last wait began.
func (c Ring) Formed() (last clock.Instant) {
	for _, e := range c {
		last = max(last, e.Start)
	}
	return last
}

// Scan returns the cycles that are real, and reports whether there are others, which the next scan will decide.
func (d *Deadlocks) Scan(survey *fact.Survey, now clock.Instant) (confirmed []Ring, undecided bool) {
	onCycle := make(map[waitID]member)
	for _, cycle := range Cycles(survey, now.Add(-SuspectAfter)) {
		slept := true
		for _, e := range cycle {
			m, seen := d.onCycle[e.id()]
			slept = slept && seen && m.turns == e.Turns
			m.turns = e.Turns
			onCycle[e.id()] = m
		}
		if slept {
			confirmed = append(confirmed, cycle)
		} else {
			undecided = true
		}
	}
	d.onCycle = onCycle
	return confirmed, undecided
}

// IsNews reports whether c has a wait that was in no cycle that has been Reported.
func (d *Deadlocks) IsNews(c Ring) bool {
	return slices.ContainsFunc(c, func(e Edge) bool { return !d.onCycle[e.id()].reported })
}

// Reported notes that c has been reported as a deadlock.
func (d *Deadlocks) Reported(c Ring) {
	if d.onCycle == nil {
		d.onCycle = make(map[waitID]member)
	}
	for _, e := range c {
		d.onCycle[e.id()] = member{turns: e.Turns, reported: true}
	}
}

// Doubt notes that another goroutine may yet break c.
func (d *Deadlocks) Doubt(c Ring, now clock.Instant) {
	m := d.onCycle[c[0].id()]
	m.doubted = now
	d.onCycle[c[0].id()] = m
}

// Doubted returns the time of the last Doubt of c, or 0.
func (d *Deadlocks) Doubted(c Ring) clock.Instant { return d.onCycle[c[0].id()].doubted }

// Cycles returns those among the waits that began by the given time: one for each back edge of
// a depth-first search. It starts from the lowest goroutine id, so that an unchanged graph gives
// the same ones. A long cycle that runs through an earlier one is left out, or n waits could
// make n cycles of that length.
func Cycles(survey *fact.Survey, by clock.Instant) (found []Ring) {
	k := findStuck(survey, by)
	var path []Edge
	fresh := 0 // path is in no cycle from here on
	visited := make(map[int64]bool)
	onPath := make(map[int64]int) // where in it each goroutine waits
	var visit func(goroutine int64)
	visit = func(goroutine int64) {
		s := k.sleepers[goroutine]
		if s == nil || visited[goroutine] {
			return
		}
		visited[goroutine] = true
		depth := len(path)
		onPath[goroutine] = depth
		for _, e := range k.edges(s) {
			path = append(path[:depth], e)
			start, closes := onPath[e.blocker()]
			if !closes {
				visit(e.blocker())
			} else if start >= fresh || len(path)-start <= MaxChain {
				found = append(found, slices.Clone(path[start:]))
				fresh = len(path)
			}
		}
		path = path[:depth]
		fresh = min(fresh, depth)
		delete(onPath, goroutine)
	}
	for _, goroutine := range slices.Sorted(maps.Keys(k.sleepers)) {
		visit(goroutine)
	}
	return found
}
