package trace_test

import (
	"context"
	"sync"
	"testing"
	"time"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/trace"
)

func TestContentionSumsTheWaitsOfAllItsWaiters(t *testing.T) {
	const waiters = 100 // more than are listed
	r := observe(t, trace.Config{})
	var mu aqs.Mutex
	mu.Lock()
	newWorker(t).blockUntilCancelled(mu.LockContext)() // one that has left does not count
	began := time.Now()
	for _, w := range newWorkers(t, waiters) {
		defer w.blockUntilCancelled(mu.LockContext)()
	}
	time.Sleep(10 * pause)

	waited := only(t, r.Contended()).Waited
	noLess(t, "the sum", waited, waiters*10*pause)
	noLess(t, "the most that it could be", waiters*time.Since(began), waited)
}

func TestContentionGivesTheDepthOfEachReader(t *testing.T) {
	r := observe(t, trace.Config{})
	var l aqs.ReentrantRWLock
	depths := make(map[int64]int)
	for _, depth := range []int{1, 4} {
		reader := newWorker(t)
		depths[reader.id] = depth
		for range depth {
			reader.do(l.RLock)
			defer reader.do(l.RUnlock)
		}
	}
	defer newWorker(t).blockUntilCancelled(l.LockContext)()

	holders := only(t, r.Contended()).Holders
	equal(t, "holders", len(holders), len(depths))
	for _, h := range holders {
		equal(t, "depth", h.Depth, depths[h.Goroutine])
	}
}

// One deadline ends both waits of a deadlock. The first to give up then releases what the
// second wants, just as that gives up too.
func TestWaiterThatGivesUpDuringTheReleaseStillBlamesTheHolder(t *testing.T) {
	const rounds = 1000
	r := observe(t, trace.Config{})
	var parks sync.WaitGroup
	t.Cleanup(aqs.AddHooks(aqs.Hooks{Park: func(aqs.Event) { parks.Done() }}))
	for range rounds {
		ctx, giveUp := context.WithCancel(context.Background())
		var locks [2]aqs.Mutex
		var held, done sync.WaitGroup
		held.Add(len(locks))
		parks.Add(len(locks))
		done.Add(len(locks))
		for i := range locks {
			go func() {
				defer done.Done()
				enter(&locks[i])
				held.Done()
				held.Wait()
				if other := &locks[1-i]; other.LockContext(ctx) == nil {
					other.Unlock()
				}
				locks[i].Unlock()
			}()
		}
		parks.Wait()
		giveUp()
		done.Wait()
		keepPace(r.Backlog)
	}

	for _, w := range all[*trace.Wait](r) {
		if len(w.Blame) == 0 {
			t.Errorf("a wait of %v blames nobody: %v for others, and %v to wake up", w.Duration, w.Others, w.WakeUp)
		}
	}
}
