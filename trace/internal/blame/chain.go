package blame

import (
	"slices"
	"sort"

	"github.com/lockspan/lockspan/trace/internal/fact"
)

// maxHops bounds the waits that are nested under one holder, at all depths.
const maxHops = fact.MaxChain

// Hop is a holder's own wait for another lock, as far as it delayed the first waiter.
type Hop struct {
	fact.Waiter
	By   *Culprit // nil if that is not known
	Next []Hop    // the waits of By, longest first

	CutShort bool // as in a fact.HolderWait
}

// WaitsOf returns those of a holder's own waits that overlap an interval.
type WaitsOf func(*fact.Holder, fact.Interval) []*fact.HolderWait

// Follow returns the waits that c was in during its part of a wait, longest first,
// and so on down.
func Follow(c *Culprit, waitsOf WaitsOf) []Hop {
	f := follower{waitsOf: waitsOf, hopsLeft: maxHops}
	return f.follow(c)
}

type follower struct {
	waitsOf  WaitsOf
	hopsLeft int
	path     []*fact.HolderWait // a deadlock would be followed round and round
}

func (f *follower) follow(c *Culprit) (hops []Hop) {
	if c.BySite || c.Holds == 0 {
		return nil
	}
	waits := slices.Clone(f.waitsOf(c.Who, c.Interval))
	sort.SliceStable(waits, func(i, j int) bool { return waits[i].Overlap(c.Interval) > waits[j].Overlap(c.Interval) })
	for _, w := range waits {
		if f.hopsLeft == 0 || w.Overlap(c.Interval) == 0 || f.isOnPath(w) {
			continue
		}
		if c.Who.StillWorking(w.Activity()) != fact.Yes {
			continue
		}
		f.hopsLeft--
		hop := Hop{Waiter: w.Waiter, CutShort: w.CutShort}
		hop.Interval = w.Within(c.Interval)
		hop.By = culpritOf(&w.By, hop.Interval)
		if hop.By != nil {
			f.path = append(f.path, w)
			hop.Next = f.follow(hop.By)
			f.path = f.path[:len(f.path)-1]
		}
		hops = append(hops, hop)
	}
	return hops
}

func (f *follower) isOnPath(w *fact.HolderWait) bool {
	return slices.ContainsFunc(f.path, func(earlier *fact.HolderWait) bool {
		return earlier.Goroutine == w.Goroutine && earlier.Start == w.Start
	})
}

// culpritOf returns the part of a hop that its main holder caused, or nil.
func culpritOf(main *fact.HoldSegment, hop fact.Interval) *Culprit {
	if main.Who == nil || main.Overlap(hop) == 0 {
		return nil
	}
	who := main.Who.Resolved()
	c := &Culprit{Interval: main.Within(hop), Who: who, Share: main.Overlap(hop), Holds: 1, Depth: who.Depth}
	c.Own = c.Interval
	if main.Kind == fact.SiteHolds {
		c.BySite = true
		c.Holds = main.Holds
		c.Share = min(c.Share, main.Held)
	}
	return c
}
