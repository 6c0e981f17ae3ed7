package trace

import (
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// Victim is a sampled request that is behind a [Stall], other than that of its first waiter.
// It comes once for each trace, as soon as that is seen to wait while the stall lasts.
type Victim struct {
	Waiter
	Stall *Stall // as it was last reported
}

const (
	victimsPerTick = 256
	maxVictims     = 1 << 14 // remembered for one stall
)

// reportedStall is a stall that has been reported, and has not been seen to end.
type reportedStall struct {
	stall    *Stall
	reported clock.Instant
	told     map[oteltrace.TraceID]bool // the traces that have had a record of it
}

func (c *collector) noteStall(lock *probe.Lock, stall *Stall, now clock.Instant) *reportedStall {
	if c.stalled[lock] == nil {
		c.stalled[lock] = &reportedStall{told: make(map[oteltrace.TraceID]bool)}
	}
	s := c.stalled[lock]
	s.stall = stall
	s.reported = now
	return s
}

func (s *reportedStall) noteTold(id oteltrace.TraceID) {
	if len(s.told) == maxVictims {
		clear(s.told)
	}
	s.told[id] = true
}

// forgetEndedStalls keeps those whose locks still have waiters, and have not moved since their report.
func (c *collector) forgetEndedStalls(locks []*fact.LockSnapshot) {
	lasting := make(map[*probe.Lock]*reportedStall)
	for _, lock := range locks {
		if s := c.stalled[lock.Lock]; s != nil && lock.StuckSince() <= s.reported {
			lasting[lock.Lock] = s
		}
	}
	c.stalled = lasting
}

// reportVictims reports whether any may be left for the next tick.
func (c *collector) reportVictims() (left bool) {
	wall := clock.NewWall()
	for lock, s := range c.stalled {
		waiters := c.capture.NewWaiters(lock, s.reported, victimsPerTick)
		left = left || len(waiters) == victimsPerTick
		for _, w := range waiters {
			if id := w.Request.Span.TraceID(); !s.told[id] {
				s.noteTold(id)
				c.emit(&Victim{describeWaiter(&w, wall), s.stall})
			}
		}
	}
	return left
}
