package trace

import (
	"cmp"
	"slices"
	"sort"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/trace/internal/capture"
	"github.com/lockspan/lockspan/trace/internal/fact"
	"github.com/lockspan/lockspan/trace/internal/graph"
)

// How much of the present a Contention and Observer.Contended describe.
const (
	maxContended    = 100
	maxShownHolders = 8
	maxShownGroups  = 8
	maxShownFrames  = 32
)

// Contended describes the locks that have waiters now: at most 100, the longest
// wait first.
func (o *Observer) Contended() (out []Contention) {
	g := graph.New(o.capture.Snapshot(capture.All, clock.Now()))
	slices.SortFunc(g.Locks, func(a, b *fact.LockSnapshot) int { return cmp.Compare(a.Oldest, b.Oldest) })
	for _, lock := range g.Locks[:min(len(g.Locks), maxContended)] {
		if o.capture.AddWaiters(lock) {
			out = append(out, describeContention(lock, g.Chain(lock), nil))
		}
	}
	return out
}

// holderCompleter adds to the description h of who, a holder of lock.
type holderCompleter func(h *Holder, who *fact.Holder, lock *fact.LockSnapshot)

// describeContention describes a lock and the chain of waits behind it. complete may be nil.
func describeContention(lock *fact.LockSnapshot, chain []*fact.BlockedWaiter, complete holderCompleter) Contention {
	d := contentionDescriber{wall: clock.NewWall(), now: clock.Now(), complete: complete}
	c := d.describe(lock, lock.Waiters, chain)
	c.Groups = describeGroups(lock.Groups, d.wall)
	return c
}

type contentionDescriber struct {
	wall     clock.Wall
	now      clock.Instant
	complete holderCompleter
}

func (d contentionDescriber) describe(lock *fact.LockSnapshot, waiters []fact.Waiter, chain []*fact.BlockedWaiter) Contention {
	c := Contention{
		Lock:        describeLock(lock.Lock),
		QueueLength: lock.Waiting,
		Waited:      lock.Waited,
		SharedHolds: lock.SharedHolds,
		GaveUp:      lock.GaveUp,
		Detail:      aqs.DetailContention,
	}
	if lock.Verbose {
		c.Detail = aqs.DetailAll
	}
	if lock.Since != 0 {
		c.Held = d.now.Sub(lock.Since)
	}
	for i := range waiters {
		c.Waiters = append(c.Waiters, describeWaiter(&waiters[i], d.wall))
	}
	for _, who := range holdersToShow(lock, chain) {
		h := Holder{Actor: describeActor(&who.Actor), Mode: modeOf(who.Shared), Depth: who.Depth}
		if d.complete != nil {
			d.complete(&h, who, lock)
		}
		c.Holders = append(c.Holders, h)
	}
	if len(chain) > 0 && !c.Holders[0].mayHaveMovedOn {
		next := chain[0]
		behind := d.describe(next.At, []fact.Waiter{next.Waiter}, chain[1:])
		c.Holders[0].Blocked = &behind
	}
	return c
}

// holdersToShow puts the one through which the chain goes on first.
func holdersToShow(lock *fact.LockSnapshot, chain []*fact.BlockedWaiter) []*fact.Holder {
	holders := slices.Clone(lock.Holders)
	if len(chain) > 0 {
		i := slices.IndexFunc(holders, func(h *fact.Holder) bool { return h.Goroutine == chain[0].Goroutine })
		holders[0], holders[i] = holders[i], holders[0]
	}
	return holders[:min(len(holders), maxShownHolders)]
}

// describeGroups joins those whose stacks differ only in calls that are not shown.
func describeGroups(waiterGroups []fact.WaiterGroup, wall clock.Wall) (groups []Group) {
	for i := range waiterGroups {
		g := Group{Waiter: describeWaiter(&waiterGroups[i].Waiter, wall), Size: waiterGroups[i].Size}
		same := slices.IndexFunc(groups, func(other Group) bool { return slices.Equal(other.Stack, g.Stack) })
		if same >= 0 {
			groups[same].Size += g.Size
		} else {
			groups = append(groups, g)
		}
	}
	sort.SliceStable(groups, func(i, j int) bool { return groups[i].Size > groups[j].Size })
	return groups[:min(len(groups), maxShownGroups)]
}

// describeCycle makes a link of each edge. What its goroutine holds is what the edge before it waits for.
func describeCycle(cycle graph.Cycle) *Deadlock {
	d := new(Deadlock)
	wall := clock.NewWall()
	previous := cycle[len(cycle)-1]
	for _, e := range cycle {
		link := Link{
			Waiter:      describeWaiter(&e.Waiter, wall),
			Wants:       describeLock(e.Lock),
			Cancellable: e.Cancellable,
			Holds:       describeLock(previous.Lock),
			Queued:      previous.Holder == nil,
		}
		if h := previous.Holder; h != nil {
			link.HoldsMode = modeOf(h.Shared)
			link.HeldAt = sites(h.Frames())
		}
		d.Cycle = append(d.Cycle, link)
		previous = e
	}
	return d
}
