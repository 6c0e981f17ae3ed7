package trace

import (
	"context"
	"slices"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
)

// hold is a hold whose acquire was seen. Holds are recycled, so nothing may
// keep one after its release.
type hold struct {
	lock      *watched
	goroutine int64
	ctx       context.Context
	mode      aqs.Mode
	since     mark
	stack     callsite.Stack

	// paired means that its release is sure to be seen. Otherwise that is so
	// only while the present period lasts.
	paired bool
}

// maxHolds bounds the shared holds that are known individually.
const maxHolds = 1024

func (h *hold) actor() actor {
	return actor{goroutine: h.goroutine, request: requestOfHolder(h.ctx, h.goroutine, h.since.at, false), stack: h.stack}
}

func (o *Observer) acquiredUnqueued(e *aqs.Event) {
	if e.Depth > 1 {
		return
	}
	l := o.watch(e)
	l.mu.Lock()
	defer l.mu.Unlock()
	if e.Detail == aqs.DetailAll || l.ledger.period.open {
		l.ledger.advance(timeOf(e))
		o.beginHold(l, e, nil)
	}
}

// beginHold follows a hold that has just begun, after the wait w if there was one.
func (o *Observer) beginHold(l *watched, e *aqs.Event, w *wait) {
	if len(l.holds) == maxHolds {
		o.dropHold(l, 0)
	}
	h := l.spare
	if l.spare = nil; h == nil {
		h = new(hold)
	}
	h.lock, h.goroutine, h.ctx, h.mode = l, e.Goroutine, e.Context, e.Mode
	h.since, h.paired = l.ledger.mark(), e.Detail == aqs.DetailAll
	w.copyStack(&h.stack)
	if p := &l.ledger.period; e.Mode == aqs.Exclusive && p.holder == e.Goroutine && l.first != nil {
		h.since = p.since // a waiter may have seen the hold before this hook
	}
	l.holds = append(l.holds, h)
	if h.paired && l.ordered(e.Mode) {
		o.noteHeld(h, e)
	}
}

func (o *Observer) dropHold(l *watched, i int) {
	h := l.holds[i]
	if h.paired && l.ordered(h.mode) {
		o.held.remove(h)
	}
	l.holds = without(l.holds, i)
	h.ctx, l.spare = nil, h
}

// without is slices.Delete, quicker for the usual case of the last element.
func without(holds []*hold, i int) []*hold {
	if i == len(holds)-1 {
		holds[i] = nil
		return holds[:i]
	}
	return slices.Delete(holds, i, i+1)
}

// holdEndedBy returns the index of the hold that the release e ends, or -1.
func (l *watched) holdEndedBy(e *aqs.Event) int {
	owner := e.Goroutine
	if e.Mode == aqs.Exclusive {
		owner = e.Holder
	}
	for i := len(l.holds) - 1; i >= 0; i-- {
		if h := l.holds[i]; h.goroutine == owner && h.mode == e.Mode {
			return i
		}
	}
	return -1
}

func (o *Observer) released(e *aqs.Event) {
	if e.Depth > 0 {
		return
	}
	l := o.watch(e)
	l.mu.Lock()
	defer l.mu.Unlock()
	l.ledger.advance(timeOf(e))

	p := l.ledger.periodOf(e.Holder)
	var known *hold
	i := l.holdEndedBy(e)
	if i >= 0 {
		known = l.holds[i]
	}
	overtook := p != nil && known != nil && e.Mode == aqs.Shared && known.since.at > p.since.at
	if overtook {
		o.account(l, e, known, nil)
	} else if p != nil || known != nil {
		o.account(l, e, known, p)
	}

	if i >= 0 {
		o.dropHold(l, i)
	} else if e.Mode == aqs.Shared && e.Detail == aqs.DetailAll {
		o.doubtSharedHolds(l)
	}
	switch p {
	case &l.ledger.period:
		o.reviewPeriod(l, e, overtook)
	case &l.ledger.late:
		l.ledger.late = period{}
	}
	l.shed(o)
}

// doubtSharedHolds follows a shared release by a goroutine with no known hold.
// It may have ended anyone's, and a hold that is wrongly believed to go on
// could be reported as part of a deadlock.
func (o *Observer) doubtSharedHolds(l *watched) {
	for i := len(l.holds) - 1; i >= 0; i-- {
		if l.holds[i].mode == aqs.Shared {
			o.dropHold(l, i)
		}
	}
}

// reviewPeriod ends the period unless other shared holders keep it going.
func (o *Observer) reviewPeriod(l *watched, e *aqs.Event, overtook bool) {
	state := e.State()
	if e.Mode == aqs.Shared && state.Blocking && state.Holder == 0 {
		return
	}
	if overtook && state.Locked && !l.readWrite() { // of readers, only the last ends a period
		l.ledger.overtaken = l.ledger.period
	}
	o.endPeriod(l)
	if l.first != nil {
		l.ledger.follow(state, o.blameAfter)
	}
}

func (o *Observer) endPeriod(l *watched) {
	l.ledger.period = period{}
	for i := len(l.holds) - 1; i >= 0; i-- {
		if !l.holds[i].paired {
			o.dropHold(l, i)
		}
	}
}

// releaser identifies the calling goroutine, which takes the blame for a hold
// even if another acquired it: the waiters were waiting for this release.
func releaser(e *aqs.Event, known *hold, since clock.Instant) *actor {
	ctx := e.Context
	if ctx == nil && known != nil {
		ctx = known.ctx
	}
	who := &actor{goroutine: e.Goroutine, request: requestOfHolder(ctx, e.Goroutine, since, true)}
	who.stack.Capture()
	return who
}

func (s *spell) identify(who *actor, e *aqs.Event) {
	s.who, s.mode, s.depth, s.identified = *who, e.Mode, e.MaxDepth, true
}

// account gives a hold that has ended its tally, spell and record. Either its
// acquire is known, or it has lasted throughout p, or both.
func (o *Observer) account(l *watched, e *aqs.Event, known *hold, p *period) {
	var since mark
	if known != nil {
		since = known.since
	} else {
		since = p.since
	}
	end := l.ledger.at
	d := end.Sub(since.at)
	waiters, delay := l.ledger.caused(since)
	long := d >= o.config.MinWait
	counted := (waiters > 0 || long && e.Detail == aqs.DetailAll) && !o.isSink(e.Goroutine)
	var b *bucket
	if counted && waiters > 0 {
		b = l.counts(o).holds.add(d)
	}
	claimed := p != nil && p.unreleased != nil
	blamed := waiters > 0 && d >= o.blameAfter
	reported := counted && long && !o.stopped.Load()
	if !claimed && !blamed && !reported {
		return
	}

	who := releaser(e, known, since.at)
	if claimed {
		p.unreleased.identify(who, e)
		p.unreleased = nil
	}
	if kept := claimed && p == &l.ledger.late; blamed && !kept {
		s := &spell{start: since.at, end: end}
		s.identify(who, e)
		l.ledger.keep(s)
	}
	if blamed && counted {
		l.tally.blame(&who.stack, d, delay)
	}
	if !reported || !o.admit(candidate{classHold, l.lock, who, since.at, end}) {
		return
	}
	if b != nil {
		b.offerExample(d, who.request)
	}
	draft := &holdDraft{lock: l.lock, who: who, start: since.at, Hold: Hold{
		Mode: e.Mode, Count: e.Count, Depth: e.MaxDepth, Duration: d,
		LowerBound: known == nil, WaitersBlocked: waiters, DelayCaused: delay,
	}}
	if known != nil {
		draft.acquiredAt = known.stack
	}
	o.submit(draft)
}

type holdDraft struct {
	Hold
	lock       *aqs.Handle
	who        *actor
	acquiredAt callsite.Stack
	start      clock.Instant
}

func (d *holdDraft) deliver(c *collector) {
	d.Lock, d.Actor, d.AcquiredAt = describeLock(d.lock), d.who.describe(), sites(d.acquiredAt.Frames())
	d.Start = clock.NewWall().Time(d.start)
	c.emit(&d.Hold)
}
