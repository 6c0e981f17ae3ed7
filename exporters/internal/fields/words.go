package fields

import (
	"time"

	"github.com/lockspan/lockspan/internal/prose"
	"github.com/lockspan/lockspan/trace"
)

// This file gives records to package prose, for the exporters that speak to a person.

// Who returns a as prose knows it.
func Who(a trace.Actor) prose.Actor {
	return prose.Actor{Goroutine: a.Goroutine, Function: a.Site().Function, Place: place(a.Stack), Request: a.RequestName}
}

// OutlookOf returns what could still end d.
func OutlookOf(d *trace.Deadlock) (outlook prose.Outlook) {
	for _, l := range d.Cycle {
		outlook.Add(string(l.Holds.Kind), l.Cancellable)
	}
	return outlook
}

// StallOf returns how long c has kept how many waiting.
func StallOf(c *trace.Contention) prose.Stall {
	blocked := c.Held
	if len(c.Waiters) > 0 {
		blocked = max(blocked, c.Waiters[0].Duration)
	}
	return prose.Stall{Blocked: Milliseconds(blocked), Waiting: int64(c.QueueLength), GaveUp: int64(c.GaveUp)}
}

// ShortOfCPU is [prose.ShortOfCPU] for durations.
func ShortOfCPU(wakeUp, waited time.Duration, waits int64) bool {
	return prose.ShortOfCPU(Milliseconds(wakeUp), Milliseconds(waited), waits)
}
