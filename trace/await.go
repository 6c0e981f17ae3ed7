package trace

import (
	"sync/atomic"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/goroutine"
)

// await is a wait on a Cond or a latch. It is kept out of the ledger, the
// totals and the watchdog's sight: an idle worker is no problem.
type await struct {
	start, signalled clock.Instant
	signaller        *actor
}

var (
	awaits  aqs.Local[await]
	openers aqs.Local[atomic.Pointer[actor]] // who opened a latch
)

func (o *Observer) observeAwait(h hook, e *aqs.Event) {
	if h == hookReleased {
		openers.OfLock(*e).Store(caller())
		return
	}
	if !e.Queued {
		return
	}
	a := awaits.OfWait(*e)
	switch h {
	case hookAddWaiter:
		a.start = timeOf(e)
	case hookSignal:
		a.signalled, a.signaller = timeOf(e), caller()
	case hookAcquired, hookCancelAcquire:
		o.endAwait(a, e)
	}
}

func caller() *actor {
	id := goroutine.ID()
	who := &actor{goroutine: id, request: requestOf(nil, id)} //nolint:staticcheck // there is no context
	who.stack.Capture()
	return who
}

func (o *Observer) endAwait(a *await, e *aqs.Event) {
	end := timeOf(e)
	if end.Sub(a.start) < o.config.MinWait || o.stopped.Load() || o.isSink(e.Goroutine) {
		return
	}
	who := &actor{goroutine: e.Goroutine, request: requestOf(e.Context, e.Goroutine)}
	if !o.admit(candidate{classAwait, e.Lock, who, a.start, end}) {
		return
	}
	who.stack.Capture()
	d := &awaitDraft{lock: e.Lock, who: who, signaller: a.signaller, start: a.start, Await: Await{
		Waiter: Waiter{Mode: e.Mode, Count: e.Count, Duration: end.Sub(a.start)}, Err: e.Err,
	}}
	if a.signaller != nil {
		d.Reacquire = end.Sub(a.signalled)
	} else if e.Err == nil {
		d.signaller = openers.OfLock(*e).Load()
	}
	o.submit(d)
}

type awaitDraft struct {
	Await
	lock           *aqs.Handle
	who, signaller *actor
	start          clock.Instant
}

func (d *awaitDraft) deliver(c *collector) {
	d.Lock, d.Actor, d.Start = describeLock(d.lock), d.who.describe(), clock.NewWall().Time(d.start)
	if d.signaller != nil {
		d.Signaller = d.signaller.describe()
	}
	c.emit(&d.Await)
}
