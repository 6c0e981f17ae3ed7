package aqs_test

import (
	"sync/atomic"
	"testing"
	"time"

	"github.com/lockspan/lockspan/aqs"
)

func TestQueuedWaitersAcquireInOrderOfArrival(t *testing.T) {
	eachSubject(t, everyKind, func(t *testing.T, s subject) {
		l := s.build()
		l.Lock()
		var (
			served    []*task
			got, want []int
		)
		for i := range 3 * len(waitingWays) {
			want = append(want, i)
			served = append(served, newActor(t).enqueue(l, func() {
				if waitingWays[i%len(waitingWays)].acquire(l) {
					got = append(got, i)
					l.Unlock()
				}
			}))
		}
		l.Unlock()
		waitAll(served)
		wantSlice(t, "order", got, want)
	})
}

// freeWithAWaiter leaves l free, with a goroutine queued that has been woken
// and cannot run until finish is called.
func freeWithAWaiter(t *testing.T, l lock) (finish func()) {
	resume, awaitParked := pauseWakers(t)
	l.Lock()
	served := spawn(t, passThrough(l))
	awaitParked()
	l.Unlock()
	return func() {
		resume()
		served.wait()
	}
}

func TestTryLockOvertakesTheQueueEvenOfAFairLock(t *testing.T) {
	eachSubject(t, everyKind, func(t *testing.T, s subject) {
		l := s.build()
		defer freeWithAWaiter(t, l)()
		if !l.TryLock() {
			t.Fatal("TryLock failed on a free lock")
		}
		l.Unlock()
	})
}

func TestTryLockForZeroOvertakesOnlyIfNotFair(t *testing.T) {
	eachSubject(t, everyKind, func(t *testing.T, s subject) {
		l := s.build()
		defer freeWithAWaiter(t, l)()
		overtook := l.TryLockFor(0)
		wantEqual(t, "overtook", overtook, !s.fair)
		if overtook {
			l.Unlock()
		}
	})
}

func TestWaitingNewcomerOvertakesOnlyIfNotFair(t *testing.T) {
	eachSubject(t, everyKind, func(t *testing.T, s subject) {
		eachWay(t, waitingWays, func(t *testing.T, w way) {
			l := s.build()
			finish := freeWithAWaiter(t, l)
			newcomer := spawn(t, func() {
				if w.acquire(l) {
					l.Unlock()
				}
			})
			eventually(t, "the newcomer passes or queues", func() bool { return newcomer.finished() || l.QueueLength() == 2 })
			wantEqual(t, "overtook", newcomer.finished(), !s.fair)
			finish()
			newcomer.wait()
		})
	})
}

// The bound is on holds and not on time, which a busy machine would stretch.
func TestGreedyRelockerCannotStarveAWaiter(t *testing.T) {
	const (
		holdsPerLimit = 4
		mostHolds     = holdsPerLimit + 3 // the hold it met, the one it starved in, and one to spare
	)
	eachSubject(t, builtInKinds, func(t *testing.T, s subject) {
		eachWay(t, waitingWays, func(t *testing.T, w way) {
			l := s.build()
			l.Lock()
			defer l.Unlock()
			for range 3 {
				var served atomic.Bool
				asked := spawn(t, func() {
					served.Store(w.acquire(l))
					l.Unlock()
				})
				for holds := 0; !served.Load(); holds++ {
					if holds == mostHolds {
						t.Fatalf("the waiter slept through %d holds", holds)
					}
					awaitSleeper(t, l)
					time.Sleep(aqs.StarvationLimit / holdsPerLimit) // the work done under the lock
					l.Unlock()
					l.Lock()
				}
				asked.wait()
			}
		})
	})
}
