package trace_test

import (
	"slices"
	"testing"
	"time"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/trace"
)

func TestHoldSaysHowDeepItWentAndWhatDelayItCaused(t *testing.T) {
	r := observe(t, trace.Config{})
	var l aqs.ReentrantLock
	holder, waiters := newWorker(t), newWorkers(t, 3)
	holder.do(func() { l.Lock(); l.Lock(); l.Lock(); l.Unlock(); l.Unlock() })
	giveUp := waiters[0].blockUntilCancelled(l.LockContext)
	waiters[1].block(func() { visit(&l) })
	waiters[2].block(func() { visit(&l) })
	time.Sleep(pause)
	giveUp()
	holder.do(func() { leave(&l) })
	waiters[1].finish()
	waiters[2].finish()

	h := r.holdOf(holder)
	holder.is(h.Actor)
	calledFrom(t, h.Stack, "leave")
	equal(t, "depth", h.Depth, 3)
	equal(t, "depth in the blame", blameOf(t, r.waitOf(waiters[2]), holder).Depth, 3)
	equal(t, "waiters blocked", h.WaitersBlocked, 3)
	noLess(t, "delay caused", h.DelayCaused, 3*pause)
	noLess(t, "three times the hold", 3*h.Duration, h.DelayCaused)
}

func TestHoldWhoseStartWasNotSeenIsALowerBound(t *testing.T) {
	r := observe(t, trace.Config{})
	var mu aqs.Mutex
	holder, waiter := newWorker(t), newWorker(t)
	holder.do(func() { enter(&mu) })
	time.Sleep(pause)
	arrival := time.Now()
	waiter.block(func() { visit(&mu) })
	holder.do(mu.Unlock)
	longest := time.Since(arrival)
	waiter.finish()

	h := r.holdOf(holder)
	equal(t, "lower bound", h.LowerBound, true)
	calledFrom(t, h.AcquiredAt, "enter")
	noLess(t, "the time since the waiter came", longest, h.Duration)
}

func TestHoldThatBeganInTheQueueHasItsStartAndSite(t *testing.T) {
	r := observe(t, trace.Config{})
	var mu aqs.Mutex
	first, second, third := newWorker(t), newWorker(t), newWorker(t)
	first.do(mu.Lock)
	second.block(func() { enter(&mu) })
	third.block(func() { visit(&mu) })
	first.do(mu.Unlock)
	second.finish()
	time.Sleep(pause)
	second.do(mu.Unlock)
	third.finish()

	h := r.holdOf(second)
	equal(t, "lower bound", h.LowerBound, false)
	calledFrom(t, h.AcquiredAt, "enter")
	noLess(t, "duration", h.Duration, pause)
	equal(t, "waiters blocked", h.WaitersBlocked, 1)
}

func TestGoroutineThatReleasesForAnotherTakesTheBlame(t *testing.T) {
	atBothDetails(t, func(t *testing.T) {
		r := observe(t, trace.Config{})
		var mu aqs.Mutex
		acquirer, releaser, waiter := newWorker(t), newWorker(t), newWorker(t)
		acquirer.do(mu.Lock)
		waiter.block(func() { visit(&mu) })
		releaser.do(mu.Unlock)
		waiter.finish()

		releaser.is(only(t, r.waitOf(waiter).Blame).Actor)
		releaser.is(r.holdOf(releaser).Actor)
	})
}

func lockFor(mu *aqs.Mutex) { mu.Lock() }

func TestHoldThatATimerEndsIsThatOfTheFunctionThatLocked(t *testing.T) {
	if !callsite.PackedHasCalls {
		t.Skip("on this platform an acquire's site is not known")
	}
	r, mu := observe(t, trace.Config{}), new(aqs.Mutex)
	lockFor(mu)
	waiter := newWorker(t)
	waiter.block(func() { visit(mu) })
	time.AfterFunc(pause, mu.Unlock)
	waiter.finish()
	calledFrom(t, only(t, r.waitOf(waiter).Blame).Stack, "lockFor")
}

func unlockOnEitherLine(mu *aqs.Mutex, first bool, meanwhile func()) {
	mu.Lock()
	if meanwhile(); first {
		mu.Unlock()
		return
	}
	mu.Unlock()
}

func TestFunctionThatUnlocksOnSeveralLinesIsOneHolder(t *testing.T) {
	r, mu, waiter := observe(t, trace.Config{}), named("either"), newWorker(t)
	eventually(t, "one sum has both holds", func() bool {
		for _, first := range []bool{true, false} {
			unlockOnEitherLine(mu, first, func() {
				waiter.block(func() { visit(mu) })
				time.Sleep(pause)
			})
			waiter.finish()
		}
		return slices.ContainsFunc(soFar[*trace.Totals](r), func(totals *trace.Totals) bool { return waitsInAll(totals) >= 3 })
	})
	for _, tally := range r.tallies()["either"] {
		equal(t, "more than one site", len(tally.Sites) > 1, false)
	}
}

func waitsInAll(totals *trace.Totals) int64 {
	waits, _ := waitsIn(totals.Locks)
	return waits
}
