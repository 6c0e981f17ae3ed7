package graph

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

const (
	maxStallInterval = 10 * time.Minute
	maxBackoffs      = 4096

	// maxAlike is about how many locks are shown by the stalls of one class, with their chains.
	maxAlike = 64
)

// Stalls picks the locks to report as stalled. Three rules keep that from becoming a flood:
//
//   - The reports of one lock come at intervals that double.
//   - Of many locks whose stalls would say the same, only some are examples for the rest.
//   - A lock whose only waiter is in the chain of another's report is left to that report.
type Stalls struct {
	After    time.Duration // 0 means never
	backoffs map[*probe.Lock]backoff
	checked  clock.Instant // by the last call of Check
}

type backoff struct {
	reported clock.Instant
	interval time.Duration
}

func (b backoff) next() clock.Instant { return b.reported.Add(b.interval) }

// StallCheck is what is to be done about the stalls in one graph.
type StallCheck struct {
	Due     []*fact.LockSnapshot
	Omitted int           // the new ones that will get no report, since many are alike
	Next    clock.Instant // when more will be due unless their locks move, or 0
}

// Check judges the graph's locks, and the deserted ones, whose last waiter has given up. Those for which
// early is true are stalled at any age. A lock stays due until it is Reported.
func (d *Stalls) Check(
	g *Graph, deserted []*fact.LockSnapshot, now clock.Instant, early func(*fact.LockSnapshot) bool,
) (check StallCheck) {
	if d.After == 0 {
		return check
	}
	for _, alike := range d.classify(g, slices.Concat(g.Locks, deserted), now, early) {
		if next := alike.nextCheck(); next != 0 && (check.Next == 0 || next < check.Next) {
			check.Next = next
		}
		shown, omitted := examples(g, alike.stalled)
		for _, lock := range shown {
			if d.isDue(lock, now) {
				check.Due = append(check.Due, lock)
			}
		}
		for _, lock := range omitted {
			isNew := lock.StuckSince().Add(d.After) > d.checked
			if isNew && g.waitBehind(lock) == nil { // if its holder waits too, the lock at the end of that chain is counted instead
				check.Omitted++
			}
		}
	}
	d.checked = now
	slices.SortFunc(check.Due, oldestFirst)
	check.Due = withoutInner(g, check.Due)
	return check
}

// stallClass is what makes two stalls say the same. The lock at the end of a chain is
// never like those that only pass the delay on.
type stallClass struct {
	waiter      callsite.Stack
	holderWaits bool
	early       bool
}

// alikeLocks is the locks of one class.
type alikeLocks struct {
	stalled []*fact.LockSnapshot
	coming  []clock.Instant // when each of the others will stall
}

func (d *Stalls) classify(
	g *Graph, locks []*fact.LockSnapshot, now clock.Instant, early func(*fact.LockSnapshot) bool,
) map[stallClass]*alikeLocks {
	classes := make(map[stallClass]*alikeLocks)
	for _, lock := range locks {
		class := stallClass{waiter: lock.Stack, holderWaits: g.waitBehind(lock) != nil, early: early(lock)}
		alike := classes[class]
		if alike == nil {
			alike = new(alikeLocks)
			classes[class] = alike
		}
		if stallsAt := lock.StuckSince().Add(d.After); stallsAt > now && !class.early {
			alike.coming = append(alike.coming, stallsAt)
		} else {
			alike.stalled = append(alike.stalled, lock)
		}
	}
	return classes
}

// nextCheck returns when the next of these locks stalls, or 0. But if there are too many to show and
// some have been reported, it returns when the last does, so that a flood costs two checks in all.
func (a *alikeLocks) nextCheck() clock.Instant {
	switch {
	case len(a.coming) == 0:
		return 0
	case len(a.stalled) > 0 && len(a.stalled)+len(a.coming) > maxAlike:
		return slices.Max(a.coming)
	}
	return slices.Min(a.coming)
}

func oldestFirst(a, b *fact.LockSnapshot) int {
	if order := cmp.Compare(a.StuckSince(), b.StuckSince()); order != 0 {
		return order
	}
	return cmp.Compare(a.Lock.ID(), b.Lock.ID())
}

// examples takes the oldest and the newest in turn. While nothing moves they stay the same, so
// their reports thin out, and a lock that stalls later is still reported at once.
func examples(g *Graph, rest []*fact.LockSnapshot) (shown, omitted []*fact.LockSnapshot) {
	slices.SortFunc(rest, oldestFirst)
	locksShown := 0
	for len(rest) > 0 && locksShown < maxAlike {
		var lock *fact.LockSnapshot
		if len(shown)%2 == 0 {
			lock = rest[0]
			rest = rest[1:]
		} else {
			lock = rest[len(rest)-1]
			rest = rest[:len(rest)-1]
		}
		shown = append(shown, lock)
		locksShown += 1 + len(g.Chain(lock))
	}
	return shown, rest
}

func (d *Stalls) isDue(lock *fact.LockSnapshot, now clock.Instant) bool {
	if lock.StuckSince() > d.backoffs[lock.Lock].reported {
		d.Forget(lock.Lock) // it has moved since, so this is another stall
	}
	return now >= d.backoffs[lock.Lock].next()
}

// withoutInner drops the locks whose only waiter is in the chain of another that is due.
func withoutInner(g *Graph, due []*fact.LockSnapshot) []*fact.LockSnapshot {
	inner := make(map[*fact.LockSnapshot]bool)
	for _, lock := range due {
		if inner[lock] { // or the locks of a cycle would all be dropped for each other
			continue
		}
		for _, w := range g.Chain(lock) {
			if w.At != lock && w.At.Waiting == 1 {
				inner[w.At] = true
			}
		}
	}
	return slices.DeleteFunc(due, func(lock *fact.LockSnapshot) bool { return inner[lock] })
}

// Forget lets a lock be reported again at once.
func (d *Stalls) Forget(lock *probe.Lock) { delete(d.backoffs, lock) }

// Reported doubles the time until the next report of a lock.
func (d *Stalls) Reported(lock *probe.Lock, now clock.Instant) {
	if len(d.backoffs) >= maxBackoffs {
		maps.DeleteFunc(d.backoffs, func(_ *probe.Lock, b backoff) bool { return now > b.next() })
	}
	if d.backoffs == nil || len(d.backoffs) >= 2*maxBackoffs {
		d.backoffs = make(map[*probe.Lock]backoff)
	}
	last := max(d.backoffs[lock].interval, d.After)
	longest := max(maxStallInterval, d.After)
	d.backoffs[lock] = backoff{reported: now, interval: min(2*last, longest)}
}
