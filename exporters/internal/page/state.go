package page

import (
	"slices"
	"time"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/trace"
)

// This file tells whether a stall or deadlock that was reported earlier is still in force. The observer
// reports that a hang has begun, and not that it has ended. So the page looks for the reported waits among
// those of [trace.Observer.Contended]. It finds no chain or cycle of its own.
//
// That list is cut short, and so is each of its queues, but both have the longest wait first. A wait that
// is missing has therefore ended if nothing was cut, or if a younger one is listed. Otherwise it may be
// among those that were cut.

// present is the locks that have waiters now.
type present struct {
	now       time.Time
	contended []trace.Contention
	stopped   bool // the observer has, so nothing is known
}

func (p present) cutShort() bool { return len(p.contended) >= maxContended }

// queueOf returns nil if the lock is not listed.
func (p present) queueOf(l lock) *trace.Contention {
	i := slices.IndexFunc(p.contended, func(c trace.Contention) bool { return c.Lock.ID == l.ID })
	if i < 0 {
		return nil
	}
	return &p.contended[i]
}

// mayHide reports whether a wait that was under way at some time could still be, though its lock is not listed.
func (p present) mayHide(underWayAt time.Time) bool {
	if p.stopped {
		return true
	}
	return p.cutShort() && hasWaiterSince(&p.contended[len(p.contended)-1], underWayAt)
}

// hasWaiterSince reports whether c's longest wait was already under way at t.
func hasWaiterSince(c *trace.Contention, t time.Time) bool {
	return len(c.Waiters) > 0 && !c.Waiters[0].Start.After(t)
}

// betweenWaiters is for how long a hold whose waiters have all given up may be taken to be still stuck.
const betweenWaiters = 10 * time.Second

// stateOfStall is active while anyone who was queued at the report still is, or the same
// holders still keep others waiting.
func (p present) stateOfStall(s *stall) state {
	c := p.queueOf(s.Lock)
	if c == nil {
		if p.mayHide(s.Time) || p.now.Sub(s.lastGaveUp) < betweenWaiters {
			return unknown
		}
		return ended
	}
	heldSince := p.now.Add(-c.Held)
	if hasWaiterSince(c, s.Time) || !heldSince.After(s.Time) {
		return active
	}
	return ended
}

// stateOfDeadlock is ended as soon as any one of its waits is.
func (p present) stateOfDeadlock(d *deadlock) state {
	if d.State == ended {
		return ended
	}
	result := active
	for i := range d.Cycle {
		l := &d.Cycle[i]
		c := p.queueOf(l.Wants)
		switch {
		case c == nil && p.mayHide(l.midpoint()):
			result = unknown
		case c == nil, hasLeft(&l.waiter, c), changedHands(d, i, c):
			return ended
		}
	}
	return result
}

// hasLeft reports whether w is surely no longer in the queue c.
func hasLeft(w *waiter, c *trace.Contention) bool {
	for i := range c.Waiters {
		if w.isSameWait(&c.Waiters[i]) {
			return false
		}
	}
	listed := len(c.Waiters)
	if listed >= c.QueueLength {
		return true
	}
	return listed > 0 && c.Waiters[listed-1].Start.After(w.midpoint())
}

// changedHands reports whether c, which link i wants, has an exclusive holder
// other than the next link. It catches what hasLeft cannot see in a long queue.
func changedHands(d *deadlock, i int, c *trace.Contention) bool {
	next := (i + 1) % d.Length
	if next >= len(d.Cycle) { // the page has not kept that link
		return false
	}
	return slices.ContainsFunc(c.Holders, func(h trace.Holder) bool {
		return h.Mode == aqs.Exclusive && h.Goroutine != d.Cycle[next].Goroutine
	})
}

// midpoint is a moment at which w was surely waiting. Two readings of one wait's
// start differ slightly, so they cannot be compared for equality.
func (w *waiter) midpoint() time.Time { return w.Start.Add(time.Duration(w.Wait) / 2) }

// isSameWait reports whether other is a later view of w.
func (w *waiter) isSameWait(other *trace.Waiter) bool {
	midpoint := w.midpoint()
	return w.Goroutine == other.Goroutine && !other.Start.After(midpoint) && !endOf(*other).Before(midpoint)
}
