package capture

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/follow"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace/internal/admit"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// wait is a queued wait under way. It is reused with the Event that it belongs to.
type wait struct {
	// Fixed while it is linked. Of the event, only what it had on arrival is.
	event       *probe.Event
	ledger      *ledger
	start       clock.Instant
	blocked     time.Duration // the ledger's, at start
	level       probe.Level   // a gate's, at start
	queueLength int
	lineage     follow.Lineage
	stack       callsite.Stack // empty if a Cond's signaller began it

	prev, next *wait // guarded by the ledger's mutex
	listed     bool  // by Newcomers; guarded by the same
	turns      atomic.Int64

	// The waiter's alone.
	steps       []fact.Step
	parks       int
	unparked    clock.Instant
	wantsEvents bool

	signalled clock.Instant // of a wait on a Cond
	signaller fact.Actor
}

const maxSteps = 32

func (c *Capture) wait(points probe.Points, w *wait, e *probe.Event) {
	if points&probe.AddWaiter != 0 {
		c.arrive(w, e)
	}
	w.note(fact.Step{At: e.At, Point: points, OK: e.OK})
	switch {
	case points&probe.Park != 0:
		w.parks++
		w.turns.Add(1)
	case points == probe.Unpark:
		w.unparked = e.At
		w.turns.Add(1)
	case points&(probe.Acquired|probe.CancelAcquire) != 0:
		c.depart(w, e)
	}
}

// note keeps the first steps and the last two. Here a step may have several points.
func (w *wait) note(s fact.Step) {
	if len(w.steps) == maxSteps {
		w.steps = append(w.steps[:maxSteps-2], w.steps[maxSteps-1])
	}
	w.steps = append(w.steps, s)
}

func (w *wait) singleSteps() (steps []fact.Step) {
	for _, s := range w.steps {
		for points := s.Point &^ probe.Acquired; points != 0; points &= points - 1 {
			steps = append(steps, fact.Step{At: s.At, Point: points & -points, OK: s.OK})
		}
	}
	if len(steps) > maxSteps {
		steps = slices.Delete(steps, maxSteps-2, len(steps)-2)
	}
	return steps
}

func (c *Capture) arrive(w *wait, e *probe.Event) {
	w.event, w.start, w.steps, w.parks = e, e.At, w.steps[:0], 0
	if w.turns.Load()%2 != 0 { // its last wait ended asleep
		w.turns.Add(1)
	}
	if e.Moved {
		w.stack, w.lineage = callsite.Stack{}, follow.Lineage{}
	} else {
		w.stack.Capture()
		if w.lineage = follow.Own(); e.Verbose {
			c.noteNestings(e, &w.stack) // now, in case this wait is the deadlock
		}
	}
	l := c.open(e.Lock, e.At)
	l.advance(e.At, e.Since)
	w.ledger, w.blocked, w.queueLength, w.listed = l, l.blocked, l.waiting, false
	if e.Lock.Traits().Foreign {
		l.permits, w.level = e.Subject.(probe.Permits), e.Level
	}
	l.link(w)
	c.register(l)
	l.mu.Unlock()
}

func (w *wait) request() follow.Request {
	return requestOf(w.event.Span, w.event.Goroutine, w.lineage)
}

func (w *wait) waiter(request follow.Request, end clock.Instant) fact.Waiter {
	e := w.event
	return fact.Waiter{
		Actor:    fact.Actor{Goroutine: e.Goroutine, Request: request, Stack: w.stack, Acquired: e.Site},
		Interval: fact.Interval{Start: w.start, End: end}, Lock: e.Lock, Shared: e.Shared, Count: e.Count,
	}
}

func (c *Capture) depart(w *wait, e *probe.Event) {
	end, lineage := e.At, w.lineage
	if e.Moved {
		// A Cond's waiter that the first release lets through was only ever waiting
		// for a processor after that, as any signalled goroutine does.
		if lineage = follow.Own(); w.parks == 1 && e.Err == nil {
			end = w.unparked
		}
	}
	candidate := admit.Candidate{
		Interval: fact.Interval{Start: w.start, End: end}, Class: admit.Wait, Lock: e.Lock, Goroutine: e.Goroutine,
		Request: requestOf(e.Span, e.Goroutine, lineage),
	}

	l := w.ledger
	l.lockFor(e.Lock)
	l.advance(e.At, e.Since)
	if e.Err != nil {
		c.gaveUp(l, w)
	} else if !e.Shared || !e.Lock.Traits().ReadWrite {
		l.lift()
	}
	var by fact.Spell
	if !c.config.IsSink(e.Goroutine) {
		c.settle(l, w, &candidate)
		by = c.linkedBy(l, w, &candidate)
	}
	l.unlink(w)
	if l.readers > 0 && !e.Shared && e.Lock.Traits().ReadWrite && candidate.Duration() >= c.blameAfter {
		l.history.add(w.queuedSpell(candidate.Request, end), l.first.start)
	}
	from := l.read()
	if e.Err == nil && e.Shared && l.permits == nil {
		l.enter(e.Goroutine)
	}
	c.leave(l, e.Goroutine)

	if by.Who != nil {
		c.leaveLink(w, &candidate, by)
	}
	if e.Err == nil && e.Verbose {
		c.beginHold(e, from)
	}
	w.ledger, w.lineage = nil, follow.Lineage{}
}

// queuedSpell is the time for which w, a writer, stood ahead of readers.
func (w *wait) queuedSpell(request follow.Request, end clock.Instant) spell {
	who, waiter := newHolder(), w.waiter(request, end)
	who.Actor, who.Shared, who.Depth = waiter.Actor, false, 1
	return spell{Spell: fact.Spell{Interval: waiter.Interval, Who: who, Queued: true}}
}

// settle counts a wait that has ended, and makes its fact if it earns one.
func (c *Capture) settle(l *ledger, w *wait, wait *admit.Candidate) {
	e, d := w.event, wait.Duration()
	blocked := min(d, l.blocked-w.blocked)
	t := c.counts(l)
	bucket := t.Waits.Add(d)
	if t.WakeUp += d - blocked; e.Err != nil {
		t.Cancellations++
	}
	if wait.Unusual = e.Err != nil || d > 2*t.Longest.Duration; d > t.Longest.Duration {
		t.Longest = fact.Example{Duration: d, Request: wait.Request.Span}
	}
	brief := d < c.config.MinWait
	if brief && !wait.Request.Span.IsValid() || c.stopped.Load() {
		return
	}
	if !brief && e.Moved {
		w.stack.Capture()
	}
	if !c.Gate.Admit(wait, func() *fact.Holder { return l.mainSpell(w, wait.Interval, false).Who }) {
		return
	}
	bucket.Offer(d, wait.Request.Span)
	c.submit(e.Goroutine, &fact.Wait{
		Waiter: w.waiter(wait.Request, wait.End), Err: e.Err, QueueLength: w.queueLength, Parks: w.parks,
		Steps: w.singleSteps(), Blocked: blocked, Spells: l.spellsOf(w),
	})
}

// spellsOf returns the holds that w, which ends now, has waited for.
func (l *ledger) spellsOf(w *wait) []fact.Spell {
	if l.permits != nil {
		return l.spellsAtGate(w)
	}
	e := w.event
	spells := append(l.history.lend(w.start), l.siege.spells...)
	if writer := l.firstWriter(); writer != nil && e.Shared && e.Err != nil {
		spells = append(spells, writer.queuedSpell(writer.request(), e.At).Spell)
	}
	return slices.DeleteFunc(spells, func(s fact.Spell) bool {
		if s.Queued { // only for a reader that came while readers held the lock
			return !e.Shared || e.Holder != 0
		}
		// Its own earlier hold can seem to overlap, if that release was seen late.
		return s.Who.Goroutine == e.Goroutine && s.Holds == 0 && (e.Err == nil || !s.Who.Unreleased)
	})
}

// mainSpell returns the spell that covers most of w. Its Who may be nil, and lasts
// beyond the ledger's mutex only if it is lent.
func (l *ledger) mainSpell(w *wait, wait fact.Interval, lend bool) (main fact.Spell) {
	if l.permits != nil {
		return l.mainAtGate(w, wait)
	}
	if s := l.history.main(wait, w.event.Goroutine); s != nil {
		main, s.lent = s.Spell, s.lent || lend
	}
	for _, s := range l.siege.spells {
		if s.Within(wait).Duration() > max(0, main.Within(wait).Duration()) {
			main = s
		}
	}
	return main
}
