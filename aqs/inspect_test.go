package aqs_test

import (
	"fmt"
	"testing"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

func TestInspectDescribesTheHolderAndTheQueueInOrder(t *testing.T) {
	eachSubject(t, builtInKinds, func(t *testing.T, s subject) {
		l := s.build()
		wantEqual(t, "state of a new lock", l.Inspect().State, aqs.State{Fair: s.fair})

		l.Lock()
		want := aqs.State{Locked: true, Holder: runtimelink.Goroutine(), Depth: 1, MaxDepth: 1, Fair: s.fair}
		if s.mode == aqs.Shared {
			want = aqs.State{Locked: true, SharedHolds: 1, Fair: s.fair}
		}
		wantEqual(t, "state when held", l.Inspect().State, want)

		var (
			queue  []aqs.Waiter
			served []*task
		)
		for range 3 {
			waiter := newActor(t)
			served = append(served, waiter.enqueue(l, passThrough(l)))
			queue = append(queue, aqs.Waiter{Goroutine: waiter.id, Mode: s.mode, Count: 1})
			_ = enqueueQuitter(t, l)()
		}
		awaitSleeper(t, l)
		want.QueueLength, want.Blocking = 3, true
		wantEqual(t, "state with waiters", l.Inspect().State, want)
		wantSlice(t, "queue", l.Inspect().Queue, queue)
		l.Unlock()
		waitAll(served)
		wantIdle(t, l)
	})
}

func TestInspectListsAnRWMutexsReadersBeforeItsWriters(t *testing.T) {
	var rw aqs.RWMutex
	writer, early, late := newActor(t), newActor(t), newActor(t)
	rw.Lock()
	served := []*task{
		writer.enqueue(&rw, passThrough(&rw)),
		early.enqueue(&rw, passThrough(rw.RLocker())),
		late.enqueue(&rw, passThrough(rw.RLocker())),
	}
	wantSlice(t, "queue", rw.Inspect().Queue, []aqs.Waiter{
		{Goroutine: early.id, Mode: aqs.Shared, Count: 1},
		{Goroutine: late.id, Mode: aqs.Shared, Count: 1},
		{Goroutine: writer.id, Mode: aqs.Exclusive, Count: 1},
	})
	rw.Unlock()
	waitAll(served)
}

func TestInspectShowsHowManyPermitsAWaiterWants(t *testing.T) {
	eachSemaphore(t, 5, 4, func(t *testing.T, s *aqs.Semaphore) {
		waiter := newActor(t)
		served := waiter.enqueue(s, passThrough(permits{s, 3}))
		wantSlice(t, "queue", s.Inspect().Queue, []aqs.Waiter{{Goroutine: waiter.id, Mode: aqs.Shared, Count: 3}})
		s.Release(4)
		served.wait()
	})
}

func TestInspectIsSafeWhileALockIsInUse(t *testing.T) {
	eachSubject(t, everyKind, func(t *testing.T, s subject) {
		l := s.build()
		hammerBeside(t, l, func() {
			snapshot := l.Inspect()
			if snapshot.QueueLength < 0 || snapshot.MaxDepth < snapshot.Depth || snapshot.SharedHolds > 1 {
				t.Errorf("impossible snapshot: %+v", snapshot)
			}
			for _, waiter := range snapshot.Queue {
				if waiter.Goroutine == 0 || waiter.Mode != s.mode {
					t.Errorf("impossible waiter: %+v", waiter)
				}
			}
		})
	})
}

func TestEnumerationsPrintTheirNames(t *testing.T) {
	wantEqual(t, "modes", fmt.Sprint(aqs.Exclusive, aqs.Shared, aqs.Mode(7)), "exclusive shared Mode(7)")
	wantEqual(t, "details",
		fmt.Sprint(aqs.DetailDefault, aqs.DetailOff, aqs.DetailContention, aqs.DetailAll, aqs.Detail(-1)),
		"default off contention all Detail(-1)")
}
