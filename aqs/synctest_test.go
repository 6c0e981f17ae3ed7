//go:build go1.25

package aqs_test

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/lockspan/lockspan/aqs"
)

func wantElapsed(t *testing.T, want time.Duration, f func()) {
	t.Helper()
	began := time.Now()
	f()
	wantEqual(t, "fake time elapsed", time.Since(began), want)
}

func contendInBubble(t *testing.T, c contest) {
	synctest.Test(t, func(t *testing.T) {
		for _, w := range waitingWays {
			c.blocker.Lock()
			served := spawn(t, func() {
				wantEqual(t, w.name, w.acquire(c.wanted), true)
				c.wanted.Unlock()
			})
			yieldUntil(func() bool { return c.wanted.QueueLength() == 1 })
			c.blocker.Unlock()
			served.wait()
		}

		c.blocker.Lock()
		defer c.blocker.Unlock()
		spawn(t, func() {
			wantElapsed(t, time.Second, func() { wantEqual(t, "TryLockFor", c.wanted.TryLockFor(time.Second), false) })
			ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second)
			defer cancel()
			wantElapsed(t, 2*time.Second, func() { wantError(t, c.wanted.LockContext(ctx), context.DeadlineExceeded) })
		}).wait()
	})
}

func TestLockIsContendedOutsideABubbleInsideTwoAndOutsideAgain(t *testing.T) {
	withAndWithoutHooks(t, func(t *testing.T) {
		eachContest(t, func(t *testing.T, c contest) {
			c.contend(t)
			contendInBubble(t, c)
			contendInBubble(t, c)
			c.contend(t)
			wantIdle(t, c.blocker)
		})
	})
}

func TestLockCrossesTheEdgeOfABubbleAsSyncDoes(t *testing.T) {
	eachSubject(t, lockKinds, func(t *testing.T, s subject) {
		for _, stage := range s.contests() {
			c, outsider := stage(), newActor(t)

			outsider.do(c.blocker.Lock)
			released := outsider.start(func() {
				yieldUntil(func() bool { return c.wanted.Inspect().Blocking })
				c.blocker.Unlock()
			})
			synctest.Test(t, func(t *testing.T) { wantElapsed(t, 0, passThrough(c.wanted)) })
			released.wait()

			served := outsider.start(func() {
				yieldUntil(func() bool { return c.blocker.Inspect().Locked })
				passThrough(c.wanted)()
			})
			synctest.Test(t, func(*testing.T) {
				c.blocker.Lock()
				defer c.blocker.Unlock()
				yieldUntil(func() bool { return c.wanted.Inspect().Blocking })
			})
			served.wait()
			wantIdle(t, c.blocker)
		}
	})
}

// wantDurable checks that fake time passes while a goroutine is in wait.
func wantDurable(t *testing.T, wait, end func()) {
	t.Helper()
	time.AfterFunc(time.Minute, end)
	wantElapsed(t, time.Minute, wait)
}

func TestCondWaitIsDurablyBlockedInABubble(t *testing.T) {
	eachMonitor(t, func(t *testing.T, m monitor) {
		synctest.Test(t, func(t *testing.T) {
			for _, wait := range m.waits(t) {
				wantDurable(t, m.locked(t, wait), m.Signal)
			}
			wantElapsed(t, time.Hour, m.locked(t, func() { wantEqual(t, "WaitFor", m.WaitFor(time.Hour), false) }))
		})
	})
}

func TestSemaphoreLatchAndSynchronizerWaitsAreDurablyBlockedInABubble(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		latch := aqs.NewCountDownLatch(1)
		wantDurable(t, latch.Wait, latch.CountDown)
		for _, l := range []lock{permits{aqs.NewSemaphore(1), 1}, exclusiveSide{aqs.NewSynchronizer(mutexPolicy())}} {
			l.Lock()
			wantDurable(t, l.Lock, l.Unlock)
		}
	})
}

func TestEventsInABubbleAreTimedByTheRealClock(t *testing.T) {
	var mu aqs.Mutex
	events, began := record(t), time.Now()
	mu.Lock()
	synctest.Test(t, func(*testing.T) { mu.TryLockFor(forever) })
	if at := events.drain().of("CancelAcquire").only(t).Time(); at.Before(began) || at.After(time.Now()) {
		t.Errorf("the wait ended at %v, in a test that began at %v", at, began)
	}
}
