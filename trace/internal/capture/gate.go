package capture

import (
	"time"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// A lock's holders must all release before a waiter gets in, so their releases tell the whole
// story. At a gate, such as a pool, one release will do, and those most to blame may make none.
// So a gate measures its holds itself, with a probe.WaitPerPermit. The holds that end go into the
// history like any other, and the gate is asked about those that go on.

// gateState is the part of a ledger that only a gate uses.
type gateState struct {
	permits probe.Permits // from a wait's arrival until a sweep that finds no waiter

	// cached is the division of a recent wait. It stands for that of others until cachedUntil.
	cached      division
	cachedUntil clock.Instant
}

func (l *ledger) isGate() bool { return l.permits != nil }

// releasedAtGate handles permits that are given back. Their holder may have delayed others long before.
func (c *Capture) releasedAtGate(e *probe.Event) {
	// All who use a saturated gate meet at its ledger, so what can be done without that comes first.
	r := release{Event: e}
	usage := e.Usage
	waitedFor := usage != nil && usage.Waiters > 0
	var hold *fact.Hold
	if waitedFor {
		r.Interval = fact.Interval{Start: usage.Start, End: e.At}
		r.exact = usage.Exact
		r.waiters = usage.Waiters
		r.delay = usage.Delay
		if !usage.Anonymous {
			hold = c.admitHold(&r)
		}
	}

	l := c.openLedger(e.Lock, e.At)
	defer c.unlockLedger(l, e.Goroutine)
	l.advance(e.At, e.Since)
	l.clearOverdue()
	if !waitedFor {
		return
	}
	counted := !c.config.IsSink(e.Goroutine)
	var bucket *fact.Bucket
	if counted {
		bucket = c.tallyOf(l).Holds.Add(r.Duration())
	}
	if e.Stack == nil {
		return
	}

	// A sweep may have charged the hold, and its delay until then, already.
	site := fact.SiteTally{Stack: *e.Stack, Longest: r.Duration(), Delay: usage.Delay - usage.Charged}
	if usage.Charged == 0 {
		site.Holds = 1
	}
	if counted { // the gate has the stack of every hold, so the tally needs no sampling
		l.tally.Blame(&site)
	}

	s := segment{from: usage.From, to: usage.To}
	s.Interval = r.Interval
	s.ByPermits = true
	s.Held = usage.To.Since(usage.From, e.Count)
	if usage.Anonymous {
		s.Kind = fact.SiteHolds
		s.Holds = 1
	}
	c.blame(l, &r, &s, &site, false)
	c.recordHold(hold, bucket)
}

// chargePresentHolders adds to a gate's tally what they have caused since the last sweep.
func (c *Capture) chargePresentHolders(l *ledger) {
	if !l.isGate() {
		return
	}
	for _, share := range l.permits.Charge() {
		site := fact.SiteTally{Stack: share.Stack, Holds: int64(share.Holds), Delay: share.Waiting}
		if share.Holder.Goroutine != 0 {
			site.Longest = clock.Now().Sub(share.Start)
		}
		c.tallyOf(l).Blame(&site)
	}
	if l.waiting == 0 {
		l.gateState = gateState{}
	}
}

// segmentsAtGate returns the holds that w, which ends now, has waited for, each with its share of that.
func (l *ledger) segmentsAtGate(w *wait) []fact.HoldSegment {
	from, to := w.perPermit, w.event.WaitPerPermit
	present := l.permits.Shares(from, to)
	segments := make([]fact.HoldSegment, 0, len(l.history.segments)+len(present))
	for i := range l.history.segments {
		s := &l.history.segments[i]
		if s.End <= w.start {
			continue
		}
		s.inFact = true
		ended := s.HoldSegment
		if s.Kind == fact.OneHold {
			ended.Held = min(s.to, to).Since(max(s.from, from), s.Who.Count)
		}
		segments = append(segments, ended)
	}
	for i := range present {
		segments = append(segments, presentSegment(&present[i], fact.Interval{Start: w.start, End: w.event.At}))
	}
	return segments
}

// presentSegment describes a hold that outlasts a wait, or several with one stack.
func presentSegment(share *probe.Share, wait fact.Interval) fact.HoldSegment {
	h := share.Holder
	s := fact.HoldSegment{
		Interval:  fact.Interval{Start: max(share.Start, wait.Start), End: wait.End},
		Held:      share.Waiting,
		ByPermits: true,
		Who: &fact.Holder{
			Actor:  fact.Actor{Goroutine: h.Goroutine, Stack: share.Stack, Acquired: h.Site},
			Shared: true, Depth: 1, Count: h.Count, Handed: h.Handed, Unreleased: true,
		},
	}
	if h.Goroutine == 0 {
		s.Kind = fact.SiteHolds
		s.Holds = share.Holds
	} else {
		s.Who.Request = requestOfHold(h, share.Start)
	}
	return s
}

// divisionAtGate is divisionOf for a gate. No rate limit applies to the waits that need it, and it looks
// at every holder, so the more there are, the longer its answer is used again.
func (l *ledger) divisionAtGate(w *wait, wait fact.Interval) division {
	const cachedPerHold = 10 * time.Microsecond
	if wait.End < l.cachedUntil {
		return l.cached
	}
	var sums siteSums
	segments := l.segmentsAtGate(w)
	holds := len(segments)
	for i := range segments {
		s := &segments[i]
		sums.add(s, s.ShareOf(wait))
		if s.Who.Unreleased {
			holds += s.Holds
		}
	}
	l.cached = sums.divide(l.blocked - w.blocked)
	l.cached.drawUnnamed(segments, wait)
	l.cachedUntil = wait.End.Add(time.Duration(holds) * cachedPerHold)
	return l.cached
}

// mainAtGate is mainSegment for a gate.
func (l *ledger) mainAtGate(w *wait, wait fact.Interval) fact.HoldSegment {
	main := l.divisionAtGate(w, wait).main
	if main.Overlap(wait) == 0 {
		return fact.HoldSegment{}
	}
	return main
}
