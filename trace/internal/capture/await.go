package capture

import (
	"github.com/lockspan/lockspan/internal/follow"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace/internal/admit"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// A wait on a Cond or a latch is kept out of the ledger, the totals and the
// watchdog's sight: an idle worker is no problem.

// opener is who opened a latch, and takes the place of its ledger.
type opener struct {
	probe.Attachment
	who fact.Actor
}

func (c *Capture) opened(e *probe.Event) {
	o := new(opener)
	o.Whole = o
	identifyCaller(&o.who)
	e.Lock.Ledger.Store(&o.Attachment)
}

func identifyCaller(who *fact.Actor) {
	who.Goroutine = runtimelink.Goroutine()
	who.Request = follow.Running(who.Goroutine, follow.Own())
	who.Stack.Capture()
}

func (c *Capture) await(points probe.Points, w *wait, e *probe.Event) {
	switch {
	case points&probe.AddWaiter != 0:
		w.start, w.signalled = e.At, 0
	case points == probe.Signal:
		// After a brief sleep, only the wait for the lock can earn this one a record.
		if w.signalled = e.At; e.At.Sub(w.start) >= c.blameAfter {
			identifyCaller(&w.signaller)
		} else {
			w.signaller.Goroutine = runtimelink.Goroutine()
		}
	case points&(probe.Acquired|probe.CancelAcquire) != 0:
		if e.At.Sub(w.start) >= c.config.MinWait && c.records(e.Goroutine) {
			c.recordAwait(w, e)
		}
		if w.signaller.Stack[0] != 0 {
			w.signaller = fact.Actor{}
		}
	}
}

func (c *Capture) recordAwait(w *wait, e *probe.Event) {
	candidate := admit.Candidate{
		Interval: fact.Interval{Start: w.start, End: e.At}, Class: admit.Await,
		Lock: e.Lock, Goroutine: e.Goroutine, Request: requestOf(e.Span, e.Goroutine, follow.Own()),
	}
	if !c.Gate.Admit(&candidate, nil) {
		return
	}
	w.event = e
	w.stack.Capture()
	a := &fact.Await{Waiter: w.waiter(candidate.Request, e.At), Err: e.Err}
	if w.signalled != 0 {
		a.Signaller, a.Reacquire = w.signaller, e.At.Sub(w.signalled)
	} else if opened := e.Lock.Ledger.Load(); opened != nil && e.Err == nil {
		a.Signaller = opened.Whole.(*opener).who
	}
	c.submit(e.Goroutine, a)
}
