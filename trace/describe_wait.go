package trace

import (
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace/internal/blame"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// describeWait gives a wait its blame, in three steps:
//
//  1. Package blame divides the wait among the holds that it met, and picks the main culprits.
//  2. It follows each culprit's own waits for other locks, and so on down.
//  3. The record is shown to the totals, which take from it who was the cause (tally_causes.go).
func (c *collector) describeWait(f *fact.Wait) *Wait {
	wall := clock.NewWall()
	division := c.divider.Divide(f.Interval, f.Blocked, f.Segments, functionNamer())
	w := &Wait{
		Lock:        describeLock(f.Lock),
		Waiter:      describeWaiter(&f.Waiter, wall),
		Err:         f.Err,
		QueueLength: f.QueueLength,
		Parks:       f.Parks,
		Steps:       describeSteps(f, wall),
		Others:      division.Others,
		WakeUp:      division.WakeUp,
	}
	waitsOf := func(who *fact.Holder, during fact.Interval) []*fact.HolderWait {
		return c.waitsOf(who, whileHolding(f.Segments, who, during))
	}
	for i := range division.Culprits {
		culprit := &division.Culprits[i]
		hops := blame.Follow(culprit, waitsOf)
		w.Blame = append(w.Blame, *c.describeBlame(f.Lock, culprit, hops, wall))
	}
	c.totals.addRecord(w, c.config.MinWait)
	c.totalsHaveNews = true // even if an earlier sweep has counted this wait
	return w
}

// describeSteps keeps every step within the wait.
func describeSteps(f *fact.Wait, wall clock.Wall) []Step {
	steps := make([]Step, 0, len(f.Steps))
	for _, s := range f.Steps {
		s.At = min(s.At, f.End)
		steps = append(steps, describeStep(s, wall))
	}
	return steps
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

// functionNamer returns a function that names a holder's code. It remembers its last answer,
// since most holders have the stack of the one before.
func functionNamer() func(*fact.Holder) string {
	var last *fact.Holder
	var name string
	return func(who *fact.Holder) string {
		if last != nil && who.Stack == last.Stack && who.Acquired.WithoutRequestSeq() == last.Acquired.WithoutRequestSeq() {
			return name
		}
		last = who
		name = ""
		if frames := who.Frames(); len(frames) > 0 {
			name = frames[0].Function
		}
		return name
	}
}

// describeBlame describes a holder of lock, whose own waits meanwhile were hops.
func (c *collector) describeBlame(lock *probe.Lock, culprit *blame.Culprit, hops []blame.Hop, wall clock.Wall) *Blame {
	b := &Blame{
		Actor:  describeActor(&culprit.Who.Actor),
		Mode:   modeOf(culprit.Who.Shared),
		Depth:  culprit.Depth,
		Start:  wall.Time(culprit.Start),
		End:    wall.Time(culprit.End),
		Share:  culprit.Share,
		Holds:  culprit.Holds,
		Queued: culprit.Queued,
	}
	if culprit.BySite {
		b.Actor = Actor{Stack: b.Stack} // it stands for sampled holds, on whichever goroutines
	} else {
		c.activityOf(b, culprit.Who, culprit.Own)
	}
	for _, member := range culprit.Members {
		b.Group = append(b.Group, describeActor(&member.Actor))
	}
	for i := range hops {
		hop := &hops[i]
		wantsMorePermits := hop.Lock == lock && lock.Traits().Permits
		if !wantsMorePermits { // that would be no chain: any holder's would do
			b.Blocked = append(b.Blocked, c.describeHop(hop, wall))
		}
	}
	return b
}

func (c *collector) describeHop(hop *blame.Hop, wall clock.Wall) Blocked {
	blocked := Blocked{Lock: describeLock(hop.Lock), Waiter: describeWaiter(&hop.Waiter, wall), cutShort: hop.CutShort}
	holderIsKnown := hop.By != nil && (hop.By.Who.Goroutine != 0 || hop.By.BySite)
	if holderIsKnown {
		blocked.By = c.describeBlame(hop.Lock, hop.By, hop.Next, wall)
	}
	return blocked
}
