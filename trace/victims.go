package trace

import (
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace/internal/fact"
	"github.com/lockspan/lockspan/trace/internal/hang"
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

// ongoing is a stall that has been reported.
type ongoing struct {
	stall    *Stall
	reported clock.Instant
	told     map[oteltrace.TraceID]bool
}

func (c *collector) noteStall(lock *probe.Lock, stall *Stall, now clock.Instant) *ongoing {
	if c.stalled[lock] == nil {
		c.stalled[lock] = &ongoing{told: make(map[oteltrace.TraceID]bool)}
	}
	o := c.stalled[lock]
	o.stall, o.reported = stall, now
	return o
}

// forgetStalls drops those that are over.
func (c *collector) forgetStalls(survey *fact.Survey) {
	lasting := make(map[*probe.Lock]*ongoing)
	for _, s := range survey.Scenes {
		if o := c.stalled[s.Lock]; o != nil && hang.Began(s) <= o.reported {
			lasting[s.Lock] = o
		}
	}
	c.stalled = lasting
}

// tellVictims reports whether any may be left for the next tick.
func (c *collector) tellVictims() (left bool) {
	wall := clock.NewWall()
	for lock, o := range c.stalled {
		newcomers := c.capture.Newcomers(lock, o.reported, victimsPerTick)
		left = left || len(newcomers) == victimsPerTick
		for _, w := range newcomers {
			if id := w.Request.Span.TraceID(); !o.told[id] {
				if len(o.told) == maxVictims {
					clear(o.told)
				}
				o.told[id] = true
				c.emit(&Victim{describeWaiter(&w, wall), o.stall})
			}
		}
	}
	return left
}
