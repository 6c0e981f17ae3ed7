package trace_test

import (
	"sync/atomic"
	"testing"
	"time"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/trace"
)

// trap holds a goroutine between a change to a lock and the observer's hook
// for it, as preemption can. It must be made before the observer starts.
type trap struct {
	t              *testing.T
	prey           atomic.Int64
	sprung, opened chan struct{}
}

func newTrap(t *testing.T, at func(stop func(aqs.Event)) aqs.Hooks) *trap {
	p := &trap{t: t, sprung: make(chan struct{}), opened: make(chan struct{})}
	t.Cleanup(aqs.AddHooks(at(func(e aqs.Event) {
		if p.prey.CompareAndSwap(e.Goroutine, 0) {
			close(p.sprung)
			<-p.opened
		}
	})))
	return p
}

// catch runs cause, and waits until that has led w into the trap.
func (p *trap) catch(w *worker, cause func()) {
	p.t.Helper()
	p.prey.Store(w.id)
	cause()
	select {
	case <-p.sprung:
	case <-time.After(patience):
		p.t.Fatal("the worker did not reach the hook")
	}
}

func (p *trap) open() { close(p.opened) }

func TestWaiterWhoseAcquireIsSeenLateIsNotBlamedForItsOwnWait(t *testing.T) {
	atBothDetails(t, func(t *testing.T) {
		acquiring := newTrap(t, func(stop func(aqs.Event)) aqs.Hooks { return aqs.Hooks{Acquired: stop} })
		r := observe(t, trace.Config{})
		var mu aqs.Mutex
		holder, waiter, later := newWorker(t), newWorker(t), newWorkers(t, 2)
		holder.do(mu.Lock)
		waiter.block(mu.Lock)
		acquiring.catch(waiter, func() { holder.do(mu.Unlock) })
		giveUp := later[0].blockUntilCancelled(mu.LockContext)
		time.Sleep(pause)
		later[1].block(func() { visit(&mu) })
		acquiring.open()
		waiter.finish()
		giveUp()
		waiter.do(mu.Unlock)
		later[1].finish()

		holder.is(only(t, r.waitOf(waiter).Blame).Actor)
		b := only(t, r.waitOf(later[0]).Blame)
		waiter.is(b.Actor)
		noLess(t, "share", b.Share, pause)
		noLess(t, "the hold", r.holdOf(waiter).Duration, pause)
	})
}

func TestReleaseThatIsSeenAfterTheNextHolderKeepsItsBlameAndRecord(t *testing.T) {
	atBothDetails(t, func(t *testing.T) {
		releasing := newTrap(t, func(stop func(aqs.Event)) aqs.Hooks { return aqs.Hooks{Released: stop} })
		r := observe(t, trace.Config{})
		var mu aqs.Mutex
		holder, barger, first, second := newWorker(t), newWorker(t), newWorker(t), newWorker(t)
		holder.do(mu.Lock)
		giveUp := first.blockUntilCancelled(mu.LockContext)
		second.block(func() { visit(&mu) })
		time.Sleep(pause)
		releasing.catch(holder, func() { holder.steps <- func() { leave(&mu) } })
		barger.do(mu.Lock)
		giveUp() // which shows the observer the new holder
		releasing.open()
		holder.finish()
		barger.do(mu.Unlock)
		second.finish()

		b := blameOf(t, r.waitOf(second), holder)
		holder.is(b.Actor)
		calledFrom(t, b.Stack, "leave")
		noLess(t, "share", b.Share, pause)
		noLess(t, "the hold", r.holdOf(holder).Duration, pause)
	})
}

func TestHolderThatBargesTwiceIsNamedOnce(t *testing.T) {
	waking := newTrap(t, func(stop func(aqs.Event)) aqs.Hooks { return aqs.Hooks{Unpark: stop} })
	r := observe(t, trace.Config{})
	var mu aqs.Mutex
	holder, waiter := newWorker(t), newWorker(t)
	release := func() { leave(&mu) }
	holder.do(mu.Lock)
	waiter.block(func() { visit(&mu) })
	time.Sleep(pause)
	waking.catch(waiter, func() { holder.do(release) })
	holder.do(mu.Lock)
	waiter.parkedBy(waking.open)
	time.Sleep(pause)
	holder.do(release)
	waiter.finish()

	w := r.waitOf(waiter)
	equal(t, "parks", w.Parks, 2)
	equal(t, "holds", only(t, w.Blame).Holds, 2)
	noLess(t, "share", w.Blame[0].Share, 2*pause)
}
