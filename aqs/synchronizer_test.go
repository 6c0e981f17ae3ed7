package aqs_test

import (
	"sync/atomic"
	"testing"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// reentrantPolicy keeps the holder's depth as its state.
func reentrantPolicy() aqs.Policy {
	return aqs.Policy{
		TryAcquire: func(s *aqs.Synchronizer, n int64) bool {
			if s.HeldByCaller() {
				s.SetState(s.State() + n)
				return true
			}
			return s.CompareAndSetState(0, n)
		},
		TryRelease: func(s *aqs.Synchronizer, n int64) bool {
			left := s.State() - n
			s.SetState(left)
			return left == 0
		},
	}
}

func TestSynchronizerStateIsAWholeInt64(t *testing.T) {
	const large = -1 << 62
	s := aqs.NewSynchronizer(aqs.Policy{})
	wantEqual(t, "first state", s.State(), 0)
	s.SetState(large)
	wantEqual(t, "a stale CompareAndSetState", s.CompareAndSetState(0, 1), false)
	wantEqual(t, "CompareAndSetState", s.CompareAndSetState(large, -large), true)
	wantEqual(t, "state", s.State(), -large)
}

func TestPolicyGetsTheCallersArgumentAndDecidesTheResult(t *testing.T) {
	var got []int64
	even := func(_ *aqs.Synchronizer, n int64) bool {
		got = append(got, n)
		return n%2 == 0
	}
	s := aqs.NewSynchronizer(aqs.Policy{TryAcquire: even, TryRelease: even, TryAcquireShared: even, TryReleaseShared: even})
	for _, method := range []func(int64) bool{s.TryAcquire, s.Release, s.TryAcquireShared, s.ReleaseShared} {
		got = nil
		wantEqual(t, "results", [2]bool{method(-7), method(8)}, [2]bool{false, true})
		wantSlice(t, "arguments", got, []int64{-7, 8})
	}
}

func TestMissingModePanicsWithWhatIsMissing(t *testing.T) {
	exclusive, shared := aqs.NewSynchronizer(mutexPolicy()), aqs.NewSynchronizer(poolPolicy(1))
	for _, c := range []struct {
		supplied, missing lock
		suffix            string
	}{
		{exclusiveSide{exclusive}, sharedSide{exclusive, 1}, "Shared"},
		{sharedSide{shared, 1}, exclusiveSide{shared}, ""},
	} {
		c.supplied.SetName("gate")
		for _, w := range everyWay {
			_ = wantPanic(t, func() { w.acquire(c.missing) }, `"gate"`, "no TryAcquire"+c.suffix)
		}
		_ = wantPanic(t, c.missing.Unlock, `"gate"`, "no TryRelease"+c.suffix)
		wantIdle(t, c.supplied)
	}
}

func TestPolicyPanicWhileQueuedReachesItsCallerAndTheQueueMovesOn(t *testing.T) {
	var victim atomic.Int64
	trapped := func(try func(*aqs.Synchronizer, int64) bool) func(*aqs.Synchronizer, int64) bool {
		return func(s *aqs.Synchronizer, n int64) bool {
			if runtimelink.Goroutine() == victim.Load() && s.State() == 0 {
				panic("broken policy")
			}
			return try(s, n)
		}
	}
	exclusive, shared := mutexPolicy(), poolPolicy(1)
	exclusive.TryAcquire, shared.TryAcquireShared = trapped(exclusive.TryAcquire), trapped(shared.TryAcquireShared)
	for name, l := range map[string]lock{
		"exclusive": exclusiveSide{aqs.NewSynchronizer(exclusive)},
		"shared":    sharedSide{aqs.NewSynchronizer(shared), 1},
	} {
		t.Run(name, func(t *testing.T) {
			eachWay(t, waitingWays, func(t *testing.T, w way) {
				events, first := record(t), newActor(t)
				victim.Store(first.id)
				l.Lock()
				panicked := first.enqueue(l, func() { _ = wantPanic(t, func() { w.acquire(l) }, "broken policy") })
				next := newActor(t).enqueue(l, passThrough(l))
				l.Unlock()
				waitAll([]*task{panicked, next})
				wantIdle(t, l)
				wantText(t, events.drain().about(first.id).of("CancelAcquire").only(t).Err.Error(), "panicked")
			})
		})
	}
}

func TestPolicyPanicOnReleaseKeepsTheHold(t *testing.T) {
	policy := mutexPolicy()
	release := policy.TryRelease
	policy.TryRelease = func(s *aqs.Synchronizer, n int64) bool {
		if !s.HeldByCaller() {
			panic("not the holder")
		}
		return release(s, n)
	}
	l := exclusiveSide{aqs.NewSynchronizer(policy)}
	l.Lock()
	newActor(t).do(func() { _ = wantPanic(t, l.Unlock, "not the holder") })
	wantEqual(t, "HeldByCaller", l.HeldByCaller(), true)
	l.Unlock()
	wantIdle(t, l)
}

func TestReentrantPolicyNeedsOnlyHeldByCaller(t *testing.T) {
	l := exclusiveSide{aqs.NewSynchronizer(reentrantPolicy())}
	l.Lock()
	served := newActor(t).enqueue(l, passThrough(l))
	l.Lock()
	l.Lock()
	wantEqual(t, "an inner Release", l.Release(1), false)
	s := l.Inspect()
	wantEqual(t, "depth and greatest depth", [2]int{s.Depth, s.MaxDepth}, [2]int{2, 3})
	wantEqual(t, "the last Release", l.Release(2), true)
	served.wait()
	wantEqual(t, "HeldByCaller", l.HeldByCaller(), false)
	hammerExclusive(t, l, 8, repeats(5000))
}

func TestHasQueuedPredecessorsMakesAPolicyFair(t *testing.T) {
	policy := mutexPolicy()
	take := policy.TryAcquire
	policy.TryAcquire = func(s *aqs.Synchronizer, n int64) bool { return !s.HasQueuedPredecessors() && take(s, n) }
	l := exclusiveSide{aqs.NewSynchronizer(policy)}
	wantEqual(t, "predecessors on a new synchronizer", l.HasQueuedPredecessors(), false)

	finish := freeWithAWaiter(t, l)
	wantEqual(t, "predecessors", l.HasQueuedPredecessors(), true)
	wantEqual(t, "overtook", l.TryLock(), false)
	finish()
	hammerExclusive(t, l, 8, repeats(5000))
}

func TestSharedReleaseWakesWaitersInACascade(t *testing.T) {
	const size = 10
	s := aqs.NewSynchronizer(poolPolicy(size))
	s.AcquireShared(size)
	var served []*task
	for range size {
		served = append(served, newActor(t).enqueue(s, sharedSide{s, 1}.Lock))
	}
	s.ReleaseShared(size)
	waitAll(served)
	wantEqual(t, "permits in use", s.State(), size)
}
