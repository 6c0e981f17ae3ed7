package trace

import (
	"slices"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace/internal/blame"
	"github.com/lockspan/lockspan/trace/internal/capture"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

func (c *collector) describeWait(f *fact.Wait) *Wait {
	wall := clock.NewWall()
	verdict := c.divider.Divide(f.Interval, f.Blocked, f.Spells, functionNamer())
	w := &Wait{
		Lock: describeLock(f.Lock), Waiter: describeWaiter(&f.Waiter, wall), Err: f.Err,
		QueueLength: f.QueueLength, Parks: f.Parks, Others: verdict.Others, WakeUp: verdict.WakeUp,
	}
	w.Steps = make([]Step, 0, len(f.Steps))
	for _, s := range f.Steps {
		s.At = min(s.At, f.End)
		w.Steps = append(w.Steps, describeStep(s, wall))
	}
	waitsOf := func(who *fact.Holder, during fact.Interval) []*fact.Link {
		return c.waitsOf(who, whileHolding(f.Spells, who, during))
	}
	for i := range verdict.Culprits {
		culprit := &verdict.Culprits[i]
		w.Blame = append(w.Blame, *c.describeBlame(f.Lock, culprit, blame.Follow(culprit, waitsOf), wall))
	}
	return w
}

// whileHolding narrows an interval to who's own hold. That of a group covers all its members,
// and so may take in what who waited for before it held anything.
func whileHolding(spells []fact.Spell, who *fact.Holder, during fact.Interval) fact.Interval {
	for i := range spells {
		if spells[i].Who == who {
			return during.Within(spells[i].Interval)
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
	if culprit.BySite() {
		b.Actor = Actor{Stack: b.Stack}
	} else {
		b.Status, b.Activity = c.activities.during(holdingOf(lock, culprit.Who), culprit.Interval)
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
		if hop.By != nil && (hop.By.Who.Goroutine != 0 || hop.By.BySite()) {
			blocked.By = c.describeBlame(hop.Lock, hop.By, hop.Next, wall)
		}
		b.Blocked = append(b.Blocked, blocked)
	}
	return b
}

// waitsOf returns a holder's own waits. A release brings them along. For a holder
// that has made none they must be looked for, and the last may still be under way.
func (c *collector) waitsOf(who *fact.Holder, during fact.Interval) []*fact.Link {
	if !who.Unreleased {
		return who.Waits
	}
	links := c.capture.Links(who.Goroutine, during)
	if c.present == nil {
		holders := []int64{who.Goroutine}
		for _, w := range c.keptBack {
			for _, s := range w.Spells {
				holders = append(holders, s.Who.Goroutine)
			}
		}
		inTurn(&c.pace.chains, func(scope capture.Scope) {
			c.present = c.capture.Survey(scope, clock.Now(), holders...)
		})
	}
	if s := c.present.Blockers[who.Goroutine]; s != nil && s.Within(during).Duration() > 0 {
		link := &fact.Link{Waiter: s.Waiter}
		if len(s.Scene.Holders) > 0 && s.Scene.Since != 0 {
			link.By = fact.Spell{Interval: fact.Interval{Start: s.Scene.Since, End: s.End}, Who: s.Scene.Holders[0]}
		}
		links = append(links, link)
	}
	return slices.DeleteFunc(links, func(l *fact.Link) bool { return who.Count > 0 && !stillUses(who, l) })
}

// stillUses reports whether a wait is part of the work for which a permit was taken. Until that is
// given back it may have leaked, and its goroutine gone on to anything.
func stillUses(who *fact.Holder, l *fact.Link) bool {
	took := who.Frames()
	return who.Request.Same(l.Request) ||
		len(took) > 0 && slices.ContainsFunc(l.Frames(), func(f callsite.Frame) bool { return f.Function == took[0].Function })
}
