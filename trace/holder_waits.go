package trace

import (
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/trace/internal/capture"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// waitsOf returns a holder's own waits. A release brings them along. For a holder
// that has made none they must be looked for, and the last may still be under way.
func (c *collector) waitsOf(who *fact.Holder, during fact.Interval) []*fact.HolderWait {
	if !who.Unreleased {
		return who.Waits
	}
	waits := c.capture.EndedWaits(who.Goroutine, during)
	blocked := c.presentWait(who.Goroutine)
	if blocked == nil || blocked.Overlap(during) == 0 {
		return waits
	}
	wait := &fact.HolderWait{Waiter: blocked.Waiter}
	if lock := blocked.At; len(lock.Holders) > 0 && lock.Since != 0 {
		wait.By = fact.HoldSegment{Interval: fact.Interval{Start: lock.Since, End: blocked.End}, Who: lock.Holders[0]}
	}
	return append(waits, wait)
}

// presentWait returns the wait that a holder is in now, or nil. One snapshot serves
// for the holders of all the waits that are kept back.
func (c *collector) presentWait(holder int64) *fact.BlockedWaiter {
	if c.present == nil {
		holders := []int64{holder}
		for _, w := range c.keptBack {
			for _, s := range w.Segments {
				holders = append(holders, s.Who.Goroutine)
			}
		}
		inTurn(&c.pace.chains, func(scope capture.Scope) {
			c.present = c.capture.Snapshot(scope, clock.Now(), holders...)
		})
	}
	return c.present.Waits[holder]
}
