package aqs_test

import (
	"context"
	"regexp"
	"testing"
	"time"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

func waitOf(fired firings, goroutine int64) firings {
	return fired.about(goroutine).where(func(f firing) bool { return f.Queued })
}

func TestServedWaitFiresItsEventsInOrderOnItsOwnGoroutine(t *testing.T) {
	eachContestAndWay(t, waitingWays, func(t *testing.T, c contest, w way) {
		events, waiter := record(t), newActor(t)
		c.blocker.Lock()
		began := time.Now()
		served := waiter.start(func() { w.acquire(c.wanted) })
		events.awaitParks(t, 1)
		c.blocker.Unlock()
		served.wait()

		fired := events.drain()
		wantEqual(t, "events", fired.String(), "TryAcquire AddWaiter TryAcquire Park Released Unpark TryAcquire Acquired")
		wait := waitOf(fired, waiter.id)
		wantEqual(t, "events of the wait", len(wait), len(fired)-1)
		for i, f := range wait {
			wantEqual(t, f.hook+" ran on", f.ranOn, waiter.id)
			wantEqual(t, f.hook+" mode", f.Mode, c.mode)
			wantEqual(t, f.hook+" count", f.Count, 1)
			wantEqual(t, f.hook+" detail", f.Detail, aqs.DetailContention)
			wantEqual(t, f.hook+" Cancellable", f.Cancellable, w.name == "TryLockFor" || w.name == "LockContext")
			wantEqual(t, f.hook+" OK", f.OK, i >= len(wait)-2)
		}
		wantEqual(t, "depth", wait.of("Acquired").only(t).Depth, 1)
		for _, f := range fired {
			if f.Time().Before(began) || f.Time().After(time.Now()) {
				t.Errorf("%s is at %v, which is before the event ahead of it or in the future", f.hook, f.Time())
			}
			began = f.Time()
		}
	})
}

func TestAbandonedWaitEndsInCancelAcquireWithTheReason(t *testing.T) {
	eachContest(t, func(t *testing.T, c contest) {
		events := record(t)
		c.blocker.Lock()
		defer c.blocker.Unlock()
		wantAbandoned := func(reason error) {
			fired := events.drain()
			wantEqual(t, "events", fired.String(), "TryAcquire AddWaiter TryAcquire Park CancelAcquire")
			wantError(t, fired.of("CancelAcquire").only(t).Err, reason)
		}
		_ = enqueueQuitter(t, c.wanted)()
		wantAbandoned(context.Canceled)
		newActor(t).do(func() { c.wanted.TryLockFor(time.Microsecond) })
		wantAbandoned(context.DeadlineExceeded)
	})
}

// documentedWait is the grammar in the documentation of Hooks.
var documentedWait = regexp.MustCompile(
	`^TryAcquire AddWaiter( (TryAcquire )?Park Unpark)* (TryAcquire Acquired|(TryAcquire )?Park CancelAcquire)$`)

func TestEveryWaitUnderContentionFollowsTheDocumentedOrder(t *testing.T) {
	eachSubject(t, everyKind, func(t *testing.T, s subject) {
		events := record(t)
		hammerExclusive(t, s.build(), 8, repeats(4000))
		open, ended := map[int64]firings{}, 0
		for _, f := range events.drain().where(func(f firing) bool { return f.Queued }) {
			open[f.Goroutine] = append(open[f.Goroutine], f)
			if f.hook == "Acquired" || f.hook == "CancelAcquire" {
				if wait := open[f.Goroutine].String(); !documentedWait.MatchString(wait) {
					t.Fatalf("a wait went: %s", wait)
				}
				delete(open, f.Goroutine)
				ended++
			}
		}
		if ended == 0 || len(open) > 0 {
			t.Errorf("%d waits ended, and these did not: %v", ended, open)
		}
	})
}

func TestReleasedFiresOnTheReleaserAfterTheReleaseAndBeforeTheWakeUp(t *testing.T) {
	eachSubject(t, builtInKinds, func(t *testing.T, s subject) {
		l, events, me := s.build(), record(t), runtimelink.Goroutine()
		l.Lock()
		served := spawn(t, l.Lock)
		events.awaitParks(t, 1)
		addHooks(t, aqs.Hooks{Released: func(e aqs.Event) {
			wantEqual(t, "state", e.State(), aqs.State{QueueLength: 1, Fair: s.fair})
		}})
		l.Unlock()
		served.wait()

		released := events.drain().of("Released").only(t)
		wantEqual(t, "goroutines", [2]int64{released.ranOn, released.Goroutine}, [2]int64{me, me})
		wantEqual(t, "mode", released.Mode, s.mode)
		wantEqual(t, "names a holder", released.Holder == me, s.mode == aqs.Exclusive)
	})
}

func TestReleasedTellsTheHolderFromTheReleaser(t *testing.T) {
	var mu aqs.Mutex
	events, holder := record(t), newActor(t)
	holder.do(mu.Lock)
	served := spawn(t, mu.Lock)
	events.awaitParks(t, 1)
	mu.Unlock()
	served.wait()
	released := events.drain().of("Released").only(t)
	wantEqual(t, "holder and releaser", [2]int64{released.Holder, released.Goroutine}, [2]int64{holder.id, runtimelink.Goroutine()})
}

func TestReleasedFiresOnceForAReenteredHoldWithItsGreatestDepth(t *testing.T) {
	eachReentrant(t, func(t *testing.T, l reentrantLock) {
		events := record(t)
		l.Lock()
		passThrough(l)()
		served := spawn(t, l.Lock)
		events.awaitParks(t, 1)
		l.Lock()
		passThrough(l)()
		l.Unlock()
		l.Unlock()
		served.wait()
		released := events.drain().of("Released").only(t)
		wantEqual(t, "depth and greatest depth", [2]int{released.Depth, released.MaxDepth}, [2]int{0, 3})
	})
}

func TestEveryReaderThatAWriterSleptThroughIsReported(t *testing.T) {
	eachReadWrite(t, func(t *testing.T, rw rwLock) {
		events, readers := record(t), []*actor{newActor(t), newActor(t), newActor(t)}
		for _, reader := range readers {
			reader.do(rw.RLock)
		}
		writing := spawn(t, rw.Lock)
		events.awaitParks(t, 1)
		for _, reader := range readers {
			reader.do(rw.RUnlock)
			wantEqual(t, "mode", events.events().about(reader.id).of("Released").only(t).Mode, aqs.Shared)
		}
		writing.wait()
	})
}

func TestSharedAcquireThatOvertakesASleeperIsReported(t *testing.T) {
	eachSemaphore(t, 5, 1, func(t *testing.T, s *aqs.Semaphore) {
		events := record(t)
		served := spawn(t, passThrough(permits{s, 5}))
		events.awaitParks(t, 1)
		wantEqual(t, "TryAcquire", s.TryAcquire(2), true)
		s.Release(3)
		served.wait()
		mine := events.drain().about(runtimelink.Goroutine())
		wantEqual(t, "events", mine.String(), "TryAcquire Acquired Released")
		wantEqual(t, "permits", [2]int64{mine.of("Acquired").only(t).Count, mine.of("Released").only(t).Count}, [2]int64{2, 3})
	})
}

func TestLatchReportsOnlyTheCountDownThatOpensIt(t *testing.T) {
	latch, events := aqs.NewCountDownLatch(2), record(t)
	served := spawn(t, latch.Wait)
	events.awaitParks(t, 1)
	latch.CountDown()
	opener := newActor(t)
	opener.do(latch.CountDown)
	served.wait()
	wantEqual(t, "opener", events.drain().on(aqs.KindLatch).of("Released").only(t).Goroutine, opener.id)
}

func TestCondReportsItsOwnWaitAndWhoSignalled(t *testing.T) {
	eachMonitor(t, func(t *testing.T, m monitor) {
		events, waiter := record(t), newActor(t)
		woken := waiter.enqueue(m, m.locked(t, m.Wait))
		m.rival.Lock()
		m.Signal()
		wantEqual(t, "before the lock is back", events.events().on(aqs.KindCond).String(), "AddWaiter Park Signal")
		m.rival.Unlock()
		woken.wait()
		fired := events.drain().on(aqs.KindCond).about(waiter.id)
		wantEqual(t, "signalled", fired.String(), "AddWaiter Park Signal Acquired")
		wantEqual(t, "Signal ran on", fired.of("Signal").only(t).ranOn, runtimelink.Goroutine())

		_ = enqueueCancellable(t, m, m.waitContext(t))()
		fired = events.drain().on(aqs.KindCond)
		wantEqual(t, "cancelled", fired.String(), "AddWaiter Park CancelAcquire")
		wantError(t, fired.of("CancelAcquire").only(t).Err, context.Canceled)
	})
}

func TestMovedWaiterJoinsTheLocksQueueOnTheSignallersGoroutine(t *testing.T) {
	eachSubject(t, lockKinds, func(t *testing.T, s subject) {
		l, waiter := s.build(), newActor(t)
		m, events := over(l), record(t)
		woken := waiter.enqueue(m, m.locked(t, m.Wait))
		eventually(t, "the waiter has unlocked", l.TryLock)
		m.Signal()
		l.Unlock()
		woken.wait()

		wait := waitOf(events.drain().on(s.kind), waiter.id)
		onSignaller := wait.where(func(f firing) bool { return f.ranOn == runtimelink.Goroutine() })
		wantEqual(t, "events", wait.String(), "AddWaiter Park Unpark TryAcquire Acquired")
		wantEqual(t, "events on the signaller", onSignaller.String(), "AddWaiter Park")
	})
}

func TestUnparkCarriesTheTimeOfTheWakingAndTheNextEventTheDelay(t *testing.T) {
	var mu aqs.Mutex
	events := record(t)
	finish := freeWithAWaiter(t, &mu)
	unlocked := time.Now()
	finish()
	fired := events.drain()
	wantEqual(t, "Unpark is after Unlock returned", fired.of("Unpark").only(t).Time().After(unlocked), false)
	wantEqual(t, "Acquired is before the waiter ran", fired.of("Acquired").only(t).Time().Before(unlocked), false)
}
