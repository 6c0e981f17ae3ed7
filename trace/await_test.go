package trace_test

import (
	"context"
	"testing"
	"time"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/trace"
)

func sleepOn(c *aqs.Cond) {
	c.L.Lock()
	c.Wait()
	c.L.Unlock()
}

func signal(c *aqs.Cond)         { c.Signal() }
func open(l *aqs.CountDownLatch) { l.CountDown() }

// asleepOn returns a worker that waits on c, and has given up mu.
func asleepOn(t *testing.T, c *aqs.Cond, mu *aqs.Mutex) *worker {
	w := newWorker(t)
	w.block(func() { sleepOn(c) })
	eventually(t, "the lock is given up", func() bool { return !mu.Inspect().Locked })
	return w
}

func TestConditionWaitShowsTheSignallerAndTheTimeToTakeTheLockBack(t *testing.T) {
	atBothDetails(t, func(t *testing.T) {
		r := observe(t, trace.Config{})
		var mu aqs.Mutex
		c := aqs.NewCond(&mu)
		sleeper, signaller := asleepOn(t, c, &mu), newWorker(t)
		time.Sleep(pause)
		signaller.do(func() { mu.Lock(); signal(c) })
		time.Sleep(pause)
		signaller.do(mu.Unlock)
		sleeper.finish()

		a := only(t, all[*trace.Await](r))
		equal(t, "kind", a.Lock.Kind, aqs.KindCond)
		sleeper.is(a.Actor)
		calledFrom(t, a.Stack, "sleepOn")
		signaller.is(a.Signaller)
		calledFrom(t, a.Signaller.Stack, "signal")
		noLess(t, "reacquire", a.Reacquire, pause)
		noLess(t, "the time before the signal", a.Duration-a.Reacquire, pause)

		relock := r.waitOf(sleeper)
		calledFrom(t, relock.Stack, "sleepOn")
		noLess(t, "reacquire", a.Reacquire, relock.Duration)
		signaller.is(only(t, relock.Blame).Actor)
		noLess(t, "the signaller's share", relock.Blame[0].Share, pause)
	})
}

func TestConditionWaitThatGivesUpHasNoSignaller(t *testing.T) {
	r := observe(t, trace.Config{})
	c := aqs.NewCond(new(aqs.Mutex))
	c.L.Lock()
	c.WaitFor(pause)
	c.L.Unlock()

	a := only(t, all[*trace.Await](r))
	equal(t, "error", a.Err, context.DeadlineExceeded)
	equal(t, "signaller", a.Signaller.Goroutine, 0)
	equal(t, "reacquire", a.Reacquire, 0)
}

func TestLatchWaitShowsWhoOpenedIt(t *testing.T) {
	r := observe(t, trace.Config{})
	latch := aqs.NewCountDownLatch(2)
	waiters, opener := newWorkers(t, 2), newWorker(t)
	for _, w := range waiters {
		w.block(latch.Wait)
	}
	latch.CountDown()
	opener.do(func() { open(latch) })
	for _, w := range waiters {
		w.finish()
	}

	awaits := all[*trace.Await](r)
	equal(t, "awaits", len(awaits), 2)
	for _, a := range awaits {
		opener.is(a.Signaller)
		calledFrom(t, a.Signaller.Stack, "open")
	}
	equal(t, "waits", len(all[*trace.Wait](r)), 0)
}

func TestIdleWorkersAreNotContention(t *testing.T) {
	r := observe(t, trace.Config{StallAfter: time.Nanosecond})
	mu, latch := named("jobs"), aqs.NewCountDownLatch(1)
	c := aqs.NewCond(mu)
	sleeper, waiter, stalled := asleepOn(t, c, mu), newWorker(t), newWorker(t)
	waiter.block(latch.Wait)

	// A real stall shows that the watchdog has looked.
	busy := named("busy")
	busy.Lock()
	giveUp := stalled.blockUntilCancelled(busy.LockContext)
	for _, s := range atLeast[*trace.Stall](r, 1) {
		equal(t, "stalled lock", s.Lock.Name, "busy")
	}
	equal(t, "contended lock", only(t, r.Contended()).Lock.Name, "busy")
	equal(t, "names in the totals", len(r.tallies()), 1)

	giveUp()
	c.Signal()
	latch.CountDown()
	sleeper.finish()
	waiter.finish()
}
