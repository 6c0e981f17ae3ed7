package trace

import (
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace/internal/blame"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

func (c *collector) describeWait(f *fact.Wait) *Wait {
	wall := clock.NewWall()
	division := c.divider.Divide(f.Interval, f.Blocked, f.Segments, functionNamer())
	w := &Wait{
		Lock: describeLock(f.Lock), Waiter: describeWaiter(&f.Waiter, wall), Err: f.Err,
		QueueLength: f.QueueLength, Parks: f.Parks, Others: division.Others, WakeUp: division.WakeUp,
	}
	w.Steps = make([]Step, 0, len(f.Steps))
	for _, s := range f.Steps {
		s.At = min(s.At, f.End)
		w.Steps = append(w.Steps, describeStep(s, wall))
	}
	waitsOf := func(who *fact.Holder, during fact.Interval) []*fact.HolderWait {
		return c.waitsOf(who, whileHolding(f.Segments, who, during))
	}
	for i := range division.Culprits {
		culprit := &division.Culprits[i]
		w.Blame = append(w.Blame, *c.describeBlame(f.Lock, culprit, blame.Follow(culprit, waitsOf), wall))
	}
	c.totals.addRecord(w, c.config.MinWait)
	return w
}

// whileHolding narrows an interval to who's own hold. That of a group covers all its members,
// and so may take in what who waited for before it held anything.
func whileHolding(segments []fact.HoldSegment, who *fact.Holder, during fact.Interval) fact.Interval {
	for i := range segments {
		if segments[i].Who == who {
			return during.Within(segments[i].Interval)
		}
	}
	return during
}

// functionNamer returns what names a holder's code. Most holders have the stack of the one before.
func functionNamer() func(*fact.Holder) string {
	var last *fact.Holder
	var name string
	return func(who *fact.Holder) string {
		if last == nil || who.Stack != last.Stack || who.Acquired.Place() != last.Acquired.Place() {
			if last, name = who, ""; len(who.Frames()) > 0 {
				name = who.Frames()[0].Function
			}
		}
		return name
	}
}

func (c *collector) describeBlame(lock *probe.Lock, culprit *blame.Culprit, hops []blame.Hop, wall clock.Wall) *Blame {
	b := &Blame{
		Actor: describeActor(&culprit.Who.Actor), Mode: modeOf(culprit.Who.Shared), Depth: culprit.Depth,
		Start: wall.Time(culprit.Start), End: wall.Time(culprit.End), Share: culprit.Share, Holds: culprit.Holds, Queued: culprit.Queued,
	}
	if culprit.BySite {
		b.Actor = Actor{Stack: b.Stack}
	} else {
		b.Status, b.Activity = c.samples.mostCommon(idOfHold(lock, culprit.Who), culprit.Interval)
	}
	for _, member := range culprit.Members {
		b.Group = append(b.Group, describeActor(&member.Actor))
	}
	for i := range hops {
		hop := &hops[i]
		if hop.Lock == lock && lock.Traits().Permits { // to want more permits is no chain: any holder's would do
			continue
		}
		blocked := Blocked{Lock: describeLock(hop.Lock), Waiter: describeWaiter(&hop.Waiter, wall)}
		if hop.By != nil && (hop.By.Who.Goroutine != 0 || hop.By.BySite) {
			blocked.By = c.describeBlame(hop.Lock, hop.By, hop.Next, wall)
		}
		b.Blocked = append(b.Blocked, blocked)
	}
	return b
}
