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
//
// A slow request's waits for locks are found here too, and those of the goroutines that it waited for.

const (
	maxWaitsPerBucket = 16
	maxWaitsPerHold   = 4

	// A wait is in chains only if one hold explains at least one part in so many of it.
	minChainShare = 8
)

// describeForKeeping fills in who held up a wait which has ended, and reports whether that is worth keeping.
func (c *Capture) describeForKeeping(l *ledger, w *wait, ended fact.Interval, kept *fact.KeptWait) bool {
	e := w.event
	if ended.Duration() < c.config.MinWait || e.Async || c.stopped.Load() {
		return false
	}
	kept.By = l.chainCause(w, ended)
	if c.config.SlowRequest == 0 {
		return kept.By.Who != nil
	}
	blocked := min(1, float64(l.blocked-w.blocked)/float64(max(1, ended.Duration())))
	kept.WakeUp = 1 - blocked
	kept.GaveUp = e.Err != nil
	divided := l.divisionOf(w, ended)
	kept.Shares = divided.shares
	kept.Unnamed = divided.unnamed
	for i := range kept.Shares {
		kept.Shares[i].Part *= blocked
	}
	return true
}

// chainCause returns the hold that mainly caused a wait which has ended. If there is none, the segment has no Who.
func (l *ledger) chainCause(w *wait, ended fact.Interval) fact.HoldSegment {
	e := w.event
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

// keep keeps a wait whether or not it gets a record, since a sampled request can wait for one that is not.
func (c *Capture) keep(kept *fact.KeptWait) {
	if holder := kept.By.Who; holder != nil {
		kept.ChainLength = 1
		for _, next := range holder.Waits {
			kept.ChainLength = max(kept.ChainLength, next.ChainLength+1)
		}
	}
	if kept.ChainLength > fact.MaxChain { // or a busy service would keep all of its past
		kept.HolderWait = fact.HolderWait{Waiter: kept.Waiter, ChainLength: 1, CutShort: true}
	}

	b := c.goroutines.lock(kept.Goroutine)
	defer b.mu.Unlock()
	if len(b.waits) < maxWaitsPerBucket {
		b.waits = append(b.waits, *kept)
		return
	}
	b.waits[b.oldestWait] = *kept
	b.oldestWait = (b.oldestWait + 1) % maxWaitsPerBucket
}

// KeptWaits returns the long waits that goroutine has ended lately.
func (c *Capture) KeptWaits(goroutine int64) (waits []fact.KeptWait) {
	b := c.goroutines.lock(goroutine)
	defer b.mu.Unlock()
	for i := range b.waits {
		if b.waits[i].Goroutine == goroutine {
			waits = append(waits, b.waits[i])
		}
	}
	return waits
}

// EndedWaits returns those of them that are in chains, and overlap an interval: the longest few.
func (c *Capture) EndedWaits(goroutine int64, during fact.Interval) (waits []*fact.HolderWait) {
	b := c.goroutines.lock(goroutine)
	for i := range b.waits {
		if w := &b.waits[i].HolderWait; w.Goroutine == goroutine && w.ChainLength > 0 && w.Overlap(during) > 0 {
			copied := *w
			waits = append(waits, &copied)
		}
	}
	b.mu.Unlock()
	slices.SortFunc(waits, func(a, b *fact.HolderWait) int { return cmp.Compare(b.Duration(), a.Duration()) })
	return waits[:min(len(waits), maxWaitsPerHold)]
}
