package trace

import (
	"cmp"
	"slices"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/trace/internal/capture"
	"github.com/lockspan/lockspan/trace/internal/fact"
	"github.com/lockspan/lockspan/trace/internal/hang"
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
	survey := o.capture.Survey(capture.All, clock.Now())
	slices.SortFunc(survey.Scenes, func(a, b *fact.Scene) int { return cmp.Compare(a.Oldest, b.Oldest) })
	for _, s := range survey.Scenes[:min(len(survey.Scenes), maxContended)] {
		if o.capture.AddWaiters(s) {
			out = append(out, describeChain(survey, s, func(*fact.Scene, *fact.Holder, *Holder) {}))
		}
	}
	return out
}

// describeChain describes s and the locks behind it. It shows each holder to complete.
func describeChain(survey *fact.Survey, s *fact.Scene, complete func(*fact.Scene, *fact.Holder, *Holder)) Contention {
	wall, now, chain := clock.NewWall(), clock.Now(), hang.Chain(survey, s)
	var describe func(s *fact.Scene, waiters []fact.Waiter) Contention
	describe = func(s *fact.Scene, waiters []fact.Waiter) Contention {
		c := Contention{Lock: describeLock(s.Lock), QueueLength: s.Waiting, SharedHolds: s.SharedHolds, GaveUp: s.GaveUp, Detail: aqs.DetailContention}
		if s.Verbose {
			c.Detail = aqs.DetailAll
		}
		if s.Since != 0 {
			c.Held = now.Sub(s.Since)
		}
		for i := range waiters {
			c.Waiters = append(c.Waiters, describeWaiter(&waiters[i], wall))
		}
		var next *fact.Sleeper
		if len(chain) > 0 {
			next, chain = chain[0], chain[1:]
		}
		for _, who := range shownHolders(s, next) {
			h := Holder{Actor: describeActor(&who.Actor), Mode: modeOf(who.Shared), Depth: who.Depth}
			if complete(s, who, &h); next != nil && next.Goroutine == who.Goroutine && len(c.Holders) == 0 && !h.movedOn(who) {
				behind := describe(next.Scene, []fact.Waiter{next.Waiter})
				h.Blocked = &behind
			}
			c.Holders = append(c.Holders, h)
		}
		return c
	}
	c := describe(s, s.Waiters)
	c.Groups = describeCrowds(s.Crowds, wall)
	return c
}

// shownHolders puts the one that is in the wait next, if any, first.
func shownHolders(s *fact.Scene, next *fact.Sleeper) []*fact.Holder {
	holders := slices.Clone(s.Holders)
	if i := slices.IndexFunc(holders, func(h *fact.Holder) bool { return next != nil && h.Goroutine == next.Goroutine }); i > 0 {
		holders[0], holders[i] = holders[i], holders[0]
	}
	return holders[:min(len(holders), maxShownHolders)]
}

func describeCrowds(crowds []fact.Crowd, wall clock.Wall) (groups []Group) {
	for i := range crowds {
		g := Group{Waiter: describeWaiter(&crowds[i].Waiter, wall), Size: crowds[i].Size}
		if same := slices.IndexFunc(groups, func(other Group) bool { return slices.Equal(other.Stack, g.Stack) }); same >= 0 {
			groups[same].Size += g.Size
		} else {
			groups = append(groups, g)
		}
	}
	slices.SortStableFunc(groups, func(a, b Group) int { return cmp.Compare(b.Size, a.Size) })
	return groups[:min(len(groups), maxShownGroups)]
}

func describeCycle(cycle hang.Ring) *Deadlock {
	d, wall := new(Deadlock), clock.NewWall()
	for i, e := range cycle {
		previous := cycle[(i+len(cycle)-1)%len(cycle)]
		link := Link{
			Waiter: describeWaiter(&e.Waiter, wall), Wants: describeLock(e.Lock), Cancellable: e.Cancellable,
			Holds: describeLock(previous.Lock), Queued: previous.Holder == nil,
		}
		if h := previous.Holder; h != nil {
			link.HoldsMode, link.HeldAt = modeOf(h.Shared), sites(h.Frames())
		}
		d.Cycle = append(d.Cycle, link)
	}
	return d
}
