package capture

import (
	"github.com/lockspan/lockspan/internal/follow"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// A wait on a Cond or a latch is kept out of the ledger, the totals and the
// watchdog's sight: an idle worker is no problem.

// latchOpener is who opened a latch. It is attached to the latch where a lock has its ledger.
type latchOpener struct {
	probe.Attachment
	who fact.Actor
}

func (c *Capture) latchOpened(e *probe.Event) {
	opener := new(latchOpener)
	opener.Whole = opener
	identifyCaller(&opener.who)
	e.Lock.Ledger.Store(&opener.Attachment)
}

func identifyCaller(who *fact.Actor) {
	who.Goroutine = runtimelink.Goroutine()
	who.Request = follow.Running(who.Goroutine, follow.OwnInheritance())
	who.Stack.Capture()
}

// awaitStep handles hook points of a wait for a signal. Signal comes on the signaller's goroutine.
func (c *Capture) awaitStep(points probe.Points, w *wait, e *probe.Event) {
	switch {
	case points&probe.AddWaiter != 0:
		w.start = e.At
		w.signalled = 0
	case points == probe.Signal:
		w.signalled = e.At
		if e.At.Sub(w.start) >= c.shortHold {
			identifyCaller(&w.signaller)
		} else { // it is unlikely to earn a record, so a stack is not worth its cost
			w.signaller.Goroutine = runtimelink.Goroutine()
		}
	case points&(probe.Acquired|probe.CancelAcquire) != 0:
		if e.At.Sub(w.start) >= c.config.MinWait && c.mayRecord(e.Goroutine) {
			c.recordAwait(w, e)
		}
		if hasStack := w.signaller.Stack[0] != 0; hasStack {
			w.signaller = fact.Actor{}
		}
	}
}

func (c *Capture) recordAwait(w *wait, e *probe.Event) {
	await := candidate{
		Interval:  fact.Interval{Start: w.start, End: e.At},
		record:    awaitRecord,
		lock:      e.Lock,
		goroutine: e.Goroutine,
		request:   requestOfAcquire(e, follow.OwnInheritance()),
	}
	if !c.admit(&await, nil) {
		return
	}
	w.event = e
	w.stack.Capture()
	a := &fact.Await{Waiter: w.waiter(await.request, e.At), Err: e.Err}
	if w.signalled != 0 {
		a.Signaller = w.signaller
		a.Reacquire = e.At.Sub(w.signalled)
	} else if opener := e.Lock.Ledger.Load(); opener != nil && e.Err == nil {
		a.Signaller = opener.Whole.(*latchOpener).who
	}
	c.Inbox.send(e.Goroutine, a)
}
