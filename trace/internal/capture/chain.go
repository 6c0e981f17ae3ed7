package capture

import (
	"cmp"
	"slices"

	"github.com/lockspan/lockspan/trace/internal/fact"
)

// A holder may itself have been waiting, for another lock. To show that, each long wait is kept
// for a while under its goroutine, with the hold that mainly caused it. When that goroutine
// releases a lock, the waits that it had during the hold go along with the hold's segment.
// Their holders have brought along their own waits in the same way, so a whole chain is there.

const (
	maxWaitsPerBucket = 8
	maxWaitsPerHold   = 4

	// A wait is kept only if one hold explains at least one part in so many of it.
	minChainShare = 8
)

// chainCause returns the hold that mainly caused a wait which has ended. If there is none, or
// the wait is not worth keeping for chains, the segment has no Who.
func (c *Capture) chainCause(l *ledger, w *wait, ended fact.Interval) fact.HoldSegment {
	e := w.event
	if ended.Duration() < c.config.MinWait || e.Async || c.stopped.Load() {
		return fact.HoldSegment{}
	}
	needed := ended.Duration() / minChainShare
	allInHistory := e.Err == nil && !l.isGate()
	if allInHistory && l.history.longest < needed {
		return fact.HoldSegment{}
	}
	by := l.mainSegment(w, ended, true)
	if by.Who == nil || by.Overlap(ended) < needed {
		return fact.HoldSegment{}
	}

	// When an overdue holder releases, it is linked to its own waits, and those to later ones,
	// without end. So the chain gets a copy, which hears nothing of that release.
	if who := by.Who; who.Unreleased && !l.isGate() {
		by.Who = &fact.Holder{
			Actor: who.Actor, Shared: who.Shared, Depth: who.Depth, Count: who.Count,
			Handed: who.Handed, Unreleased: true,
		}
	}
	return by
}

// keepForChains keeps a wait whether or not it gets a record, since a sampled request
// can wait for one that is not.
func (c *Capture) keepForChains(waiter fact.Waiter, by fact.HoldSegment) {
	kept := fact.HolderWait{Waiter: waiter, By: by, ChainLength: 1}
	for _, next := range by.Who.Waits {
		kept.ChainLength = max(kept.ChainLength, next.ChainLength+1)
	}
	if kept.ChainLength > fact.MaxChain { // or a busy service would keep all of its past
		kept = fact.HolderWait{Waiter: waiter, ChainLength: 1, CutShort: true}
	}

	b := c.goroutines.lock(waiter.Goroutine)
	defer b.mu.Unlock()
	if len(b.waits) < maxWaitsPerBucket {
		b.waits = append(b.waits, kept)
		return
	}
	b.waits[b.oldestWait] = kept
	b.oldestWait = (b.oldestWait + 1) % maxWaitsPerBucket
}

// EndedWaits returns the long waits that goroutine has ended lately, and that overlap
// an interval: the longest few.
func (c *Capture) EndedWaits(goroutine int64, during fact.Interval) (waits []*fact.HolderWait) {
	b := c.goroutines.lock(goroutine)
	for i := range b.waits {
		if w := &b.waits[i]; w.Goroutine == goroutine && w.Overlap(during) > 0 {
			copied := *w
			waits = append(waits, &copied)
		}
	}
	b.mu.Unlock()
	slices.SortFunc(waits, func(a, b *fact.HolderWait) int { return cmp.Compare(b.Duration(), a.Duration()) })
	return waits[:min(len(waits), maxWaitsPerHold)]
}
