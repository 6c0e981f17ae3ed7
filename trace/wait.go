package trace

import (
	"sync/atomic"
	"time"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/goroutine"
)

// wait is a queued wait under way.
type wait struct {
	// Fixed before the wait is linked.
	lock        *watched
	arrival     aqs.Event
	start       clock.Instant
	blocked     time.Duration // the ledger's, at start
	queueLength int
	behind      *actor // the queued writer that a reader found
	moved       bool   // by a Cond's signaller, which cannot know its stack
	stack       callsite.Stack

	// Guarded by the lock's mutex.
	prev, next *wait
	parks      int

	steps     []step // the waiter's alone
	stepStore [6]step
	wakes     atomic.Int64 // equals parks while it is awake

	deadlocked bool // has been reported; the collector's alone
}

type step struct {
	at   clock.Instant
	hook hook
	ok   bool
}

const maxSteps = 32

var waits aqs.Local[wait]

func (o *Observer) observeWait(h hook, e *aqs.Event) {
	w, at := waits.OfWait(*e), timeOf(e)
	if h != hookAcquired {
		w.note(step{at, h, e.OK})
	}
	switch h {
	case hookAddWaiter:
		o.arrive(w, e, at)
	case hookPark:
		o.park(w, e)
	case hookUnpark:
		w.wakes.Add(1)
	case hookAcquired, hookCancelAcquire:
		o.depart(w, e, at)
	}
}

func (w *wait) note(s step) {
	if w.steps == nil {
		w.steps = w.stepStore[:0]
	}
	if len(w.steps) == maxSteps {
		w.steps = append(w.steps[:maxSteps-2], w.steps[maxSteps-1])
	}
	w.steps = append(w.steps, s)
}

func (o *Observer) arrive(w *wait, e *aqs.Event, at clock.Instant) {
	l := o.watch(e)
	w.lock, w.arrival, w.start = l, *e, at
	if w.moved = goroutine.ID() != e.Goroutine; !w.moved {
		w.stack.Capture()
	}

	l.mu.Lock()
	defer l.mu.Unlock()
	if l.first == nil && l.ledger.period.open && !e.State().Blocking {
		o.endPeriod(l) // its release was not reported, as while detail is off
	}
	l.ledger.advance(at)
	w.blocked, w.queueLength = l.ledger.blocked, l.ledger.waiting
	if e.Mode == aqs.Shared && l.readWrite() && l.ledger.period.holder == 0 {
		if writer := l.firstWriter(); writer != nil {
			w.behind = writer.actor()
		}
	}
	l.ledger.arrive()
	l.link(w)
	l.register(o)
	if !w.moved && e.Detail == aqs.DetailAll {
		o.noteNestings(l, e, &w.stack) // now, in case this wait is the deadlock
	}
}

func (o *Observer) park(w *wait, e *aqs.Event) {
	l := w.lock
	l.mu.Lock()
	defer l.mu.Unlock()
	state := e.State()
	if w.parks++; w.moved && w.parks == 1 {
		state.Blocking = state.Locked // the signaller is about to put it in the queue
	}
	l.ledger.follow(state, o.blameAfter)
}

func (w *wait) actor() *actor {
	g := w.arrival.Goroutine
	return &actor{goroutine: g, request: requestOf(w.arrival.Context, g), stack: w.stack}
}

// copyStack must be called on the acquiring goroutine. w is nil if that did not wait.
func (w *wait) copyStack(to *callsite.Stack) {
	if w == nil || w.moved {
		to.Capture()
	} else {
		*to = w.stack
	}
}

func (o *Observer) depart(w *wait, e *aqs.Event, at clock.Instant) {
	l := w.lock
	l.mu.Lock()
	defer l.mu.Unlock()
	l.ledger.advance(at)
	end, state := l.ledger.at, e.State()
	o.settle(w, e, end, state)

	l.unlink(w)
	l.ledger.depart(e.Err == nil)
	if l.first != nil {
		l.ledger.forget(l.first.start)
	}
	wasOpen := l.ledger.period.open
	if wasOpen && e.Err == nil && e.Mode == aqs.Shared && l.ledger.period.holder == 0 && !state.Blocking {
		o.endPeriod(l) // or this hold, which cannot be followed, would seem to date from its start
	}
	l.ledger.follow(state, o.blameAfter)
	if e.Err == nil && (e.Detail == aqs.DetailAll || state.Blocking && (wasOpen || e.Mode == aqs.Exclusive)) {
		o.beginHold(l, e, w)
	}
	l.shed(o)
}

// settle counts a wait that has ended, and drafts its record if it earns one.
func (o *Observer) settle(w *wait, e *aqs.Event, end clock.Instant, state aqs.State) {
	if o.isSink(e.Goroutine) {
		return
	}
	l, d := w.lock, end.Sub(w.start)
	t := l.counts(o)
	b := t.waits.add(d)
	if e.Err != nil {
		t.cancellations++
	}
	if d < o.config.MinWait || o.stopped.Load() {
		return
	}
	who := w.actor()
	if !o.admit(candidate{classWait, l.lock, who, w.start, end}) {
		return
	}
	w.copyStack(&who.stack)
	b.offerExample(d, who.request)
	o.submit(&waitDraft{
		lock: l, who: who, behind: w.behind, mode: e.Mode, count: e.Count, err: e.Err,
		start: w.start, end: end, blocked: l.ledger.blocked - w.blocked,
		queueLength: w.queueLength, parks: w.parks, steps: append([]step(nil), w.steps...),
		spells: l.spellsDuring(w, e, state),
	})
}
