package aqs_test

import (
	"context"
	"testing"
	"time"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/testrun"
)

func TestReaderGoesOnOnceTheWritersBeforeItHaveGivenUp(t *testing.T) {
	eachReadWrite(t, func(t *testing.T, rw rwLock) {
		rw.RLock()
		quitEarlier := enqueueQuitter(t, rw)
		reading := newActor(t).enqueue(rw, passThrough(rw.RLocker()))
		quitLater := enqueueQuitter(t, rw)
		_ = quitEarlier()
		reading.wait()
		newActor(t).do(func() { wantEqual(t, "a newcomer passes the later writer", rw.TryRLockFor(0), false) })
		_ = quitLater()
		rw.RUnlock()
		wantIdle(t, rw)
	})
}

func TestFastPathsAreBackOnceQueuedReadersHaveHadTheirTurn(t *testing.T) {
	var rw aqs.RWMutex
	rw.Lock()
	reading := spawn(t, passThrough(rw.RLocker()))
	awaitSleeper(t, &rw)
	rw.Unlock()
	reading.wait()
	wantEqual(t, "word", rw.Word(), 0)
}

func TestWriterThatGaveUpLeavesLaterReadsUnreported(t *testing.T) {
	eachReadWrite(t, func(t *testing.T, rw rwLock) {
		events := record(t)
		rw.RLock()
		_ = enqueueQuitter(t, rw)()
		events.drain()
		newActor(t).do(func() {
			for range 100 {
				passThrough(rw.RLocker())()
			}
		})
		wantEqual(t, "events", events.drain().String(), "")
		wantEqual(t, "Blocking", rw.Inspect().Blocking, false)
		rw.RUnlock()
	})
}

// A release lands during every attempt, so there is always a wake-up to take.
func TestCancelIsSeenWhileWakeUpsKeepComing(t *testing.T) {
	const cancelAt = 4 // a waiter that was woken tries twice before it sleeps again
	ctx, cancel := context.WithCancel(testrun.Context(t))
	attempts, releaser := 0, newActor(t)
	s := aqs.NewSynchronizer(aqs.Policy{
		TryAcquire: func(s *aqs.Synchronizer, _ int64) bool {
			if attempts++; attempts == cancelAt {
				cancel()
			}
			if attempts < 1000 {
				releaser.do(func() { s.ReleaseShared(1) })
			}
			return false
		},
		TryReleaseShared: func(*aqs.Synchronizer, int64) bool { return true },
	})
	wantError(t, s.AcquireContext(ctx, 1), context.Canceled)
	wantEqual(t, "attempts", attempts, cancelAt)
}

func TestTryDoesNotOvertakeAWaiterThatHasStarved(t *testing.T) {
	s, events := aqs.NewSemaphore(3), record(t)
	wantEqual(t, "TryAcquire", s.TryAcquire(2), true)
	served := spawn(t, passThrough(permits{s, 3}))
	events.awaitParks(t, 1)
	time.Sleep(2 * aqs.StarvationLimit)
	s.Release(1)
	events.awaitParks(t, 2)
	wantEqual(t, "TryAcquire with two permits free", s.TryAcquire(1), false)
	s.Release(1)
	served.wait()
}
