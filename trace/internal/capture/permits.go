package capture

import (
	"context"
	"slices"
	"time"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/follow"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// A lock's holders must all release before a waiter gets in, so their releases tell the whole
// story. At a gate one release will do, and those most to blame may make none. So a gate measures
// its holds itself, and is asked about those that go on.

// gateLedger is the part of a ledger that only a gate uses.
type gateLedger struct {
	permits probe.Permits // from a wait's arrival until a sweep that finds no waiter

	// main is the main holder of a recent wait. It stands for that of others until mainUntil.
	main      fact.Spell
	mainUntil clock.Instant
}

// Peek implements probe.Observer.
func (*Capture) Peek(ctx context.Context) probe.Span {
	if span := follow.Peek(ctx); span != nil {
		return span
	}
	return nil
}

// gaveBack is released for a gate. Its holder may have delayed others long before.
func (c *Capture) gaveBack(e *probe.Event) {
	// All who use a saturated gate meet at its ledger, so what can be done without that comes first.
	h, u := ended{Event: e}, e.Usage
	waitedFor := u != nil && u.Waiters > 0
	var hold *fact.Hold
	if waitedFor {
		h.Interval = fact.Interval{Start: u.Start, End: e.At}
		h.exact, h.waiters, h.delay = u.Exact, u.Waiters, u.Delay
		if !u.Anonymous {
			hold = c.admitHold(&h)
		}
	}

	l := c.open(e.Lock, e.At)
	defer c.leave(l, e.Goroutine)
	l.advance(e.At, e.Since)
	l.lift()
	if !waitedFor {
		return
	}
	var bucket *fact.Bucket
	if !c.config.IsSink(e.Goroutine) {
		bucket = c.counts(l).Holds.Add(h.Duration())
	}
	if e.Stack == nil {
		return
	}
	s := spell{Spell: fact.Spell{Interval: h.Interval, Held: u.To.Since(u.From, e.Count), Weighed: true}, from: u.From, to: u.To}
	site := fact.SiteTally{Stack: *e.Stack, Longest: h.Duration(), Delay: u.Delay - u.Charged}
	if u.Charged == 0 {
		site.Holds = 1
	}
	if bucket != nil { // the gate has the stack of every hold, so the totals need no sampling
		l.tally.Blame(&site)
	}
	if u.Anonymous {
		s.Holds = 1
	}
	c.blame(l, &h, &s, &site, false)
	c.recordHold(hold, bucket)
}

// charge adds to a gate's tally what its present holders have caused since the last sweep.
func (c *Capture) charge(l *ledger) {
	if l.permits == nil {
		return
	}
	for _, s := range l.permits.Charge() {
		site := fact.SiteTally{Stack: s.Stack, Holds: int64(s.Holds), Delay: s.Waiting}
		if s.Holder.Goroutine != 0 {
			site.Longest = clock.Now().Sub(s.Start)
		}
		c.counts(l).Blame(&site)
	}
	if l.waiting == 0 {
		l.gateLedger = gateLedger{}
	}
}

// spellsAtGate returns the holds that w, which ends now, has waited for, each with its share of that.
func (l *ledger) spellsAtGate(w *wait) []fact.Spell {
	e := w.event
	shares := l.permits.Shares(w.level, e.Level)
	spells := make([]fact.Spell, 0, len(l.history.spells)+len(shares))
	for i := range l.history.spells {
		s := &l.history.spells[i]
		if s.End <= w.start {
			continue
		}
		s.lent = true
		spell := s.Spell
		if s.Holds == 0 {
			spell.Held = min(s.to, e.Level).Since(max(s.from, w.level), s.Who.Count)
		}
		spells = append(spells, spell)
	}
	for _, s := range shares {
		h := s.Holder
		who := &fact.Holder{
			Actor:  fact.Actor{Goroutine: h.Goroutine, Stack: s.Stack, Acquired: h.Site},
			Shared: true, Depth: 1, Count: h.Count, Handed: h.Handed, Unreleased: true,
		}
		spell := fact.Spell{Interval: fact.Interval{Start: max(s.Start, w.start), End: e.At}, Who: who, Held: s.Waiting, Weighed: true}
		if h.Goroutine == 0 {
			spell.Holds = s.Holds
		} else {
			who.Request = requestOfHold(h, s.Start)
		}
		spells = append(spells, spell)
	}
	return spells
}

// mainAtGate is mainSpell for a gate. No rate limit applies to the waits that need it, and it looks
// at every holder, so the more there are, the longer its answer is used again.
func (l *ledger) mainAtGate(w *wait, wait fact.Interval) fact.Spell {
	const perHold = 10 * time.Microsecond
	if wait.End >= l.mainUntil {
		spells := l.spellsAtGate(w)
		holds := len(spells)
		for _, s := range spells {
			if s.Who.Unreleased {
				holds += s.Holds
			}
		}
		l.main = heaviest(spells, wait, l.blocked-w.blocked)
		l.mainUntil = wait.End.Add(time.Duration(holds) * perHold)
	}
	if l.main.Within(wait).Duration() <= 0 {
		return fact.Spell{}
	}
	return l.main
}

// heaviest returns the largest spell of the stack that has most of a wait, unless more of the
// time for which that was blocked is due to holders that are not known.
func heaviest(spells []fact.Spell, wait fact.Interval, blocked time.Duration) fact.Spell {
	type sum struct {
		stack   *callsite.Stack
		share   time.Duration
		largest fact.Spell
	}
	var sums []sum
	for _, s := range spells {
		i := slices.IndexFunc(sums, func(other sum) bool { return *other.stack == s.Who.Stack })
		if i < 0 {
			i, sums = len(sums), append(sums, sum{stack: &s.Who.Stack, largest: s})
		}
		if largest := sums[i].largest; s.Holds == 0 && (largest.Holds > 0 || s.Held > largest.Held) {
			sums[i].largest = s
		}
		sums[i].share += s.ShareOf(wait)
		blocked -= s.ShareOf(wait)
	}
	most := sum{share: max(0, blocked)}
	for _, s := range sums {
		if s.share > most.share {
			most = s
		}
	}
	return most.largest
}

// requestOfHold returns the request of a hold that has not been released, and had begun by the given time.
func requestOfHold(h probe.Holder, began clock.Instant) follow.Request {
	if r, ok := requestIn(h.Span); ok {
		return r
	}
	return follow.Holding(h.Goroutine, h.Site, began)
}
