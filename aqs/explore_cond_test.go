//go:build lockspan_explore

package aqs

import (
	"context"
	"sync"
	"testing"

	"github.com/lockspan/lockspan/aqs/internal/explore"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// wrappedKind hides its lock from a Cond, so a signal wakes the sleeper instead
// of moving it.
var wrappedKind = subjectKind{"WrappedMutex", func() *subject {
	s := mutexKind.make()
	s.locker = struct{ sync.Locker }{s.locker}
	return s
}}

var (
	condKinds     = []subjectKind{mutexKind, wrappedKind, fairReentrantKind, rwMutexKind, reentrantRWKind, fairCustomKind}
	mainCondKinds = []subjectKind{mutexKind, wrappedKind}
)

// await waits on c, and checks that the caller then holds the lock.
func (s *subject) await(ctx context.Context, c *Cond) (signalled bool) {
	if ctx.Err() != nil {
		return c.WaitContext(ctx) == nil // at once, and without unlocking
	}
	s.releasing(s.all)
	err := c.WaitContext(ctx)
	s.granted(s.all, arrival{})
	s.w.Observe(func() {
		if s.word().Holder() != runtimelink.Goroutine() {
			s.w.Failf("returned from a wait without the lock")
		}
	})
	return err == nil
}

// sleeper returns a thread that waits once, and is served if it is signalled.
func (s *subject) sleeper(ctx context.Context, name string, c *Cond) (string, func()) {
	return name, func() {
		s.lock(s.all)
		if s.await(ctx, c) {
			s.use(name, s.all)
		} else {
			s.unlock(s.all)
		}
	}
}

func TestExploreSignalRacingAWaitIsNotLost(t *testing.T) {
	exploreKinds(t, explore.Exhaust, condKinds, func(w *explore.World, s *subject) {
		c, ready := NewCond(s.locker), false
		w.Go("waiter", func() {
			s.lock(s.all)
			if !ready {
				s.await(context.Background(), c)
			}
			if !ready {
				w.Failf("woke without a signal")
			}
			s.unlock(s.all)
		})
		w.Race()
		s.lock(s.all)
		ready = true
		c.Signal()
		s.unlock(s.all)
	})
}

func TestExploreSignalWithoutTheLockReachesAWaiterThatStillHoldsIt(t *testing.T) {
	exploreKinds(t, explore.Exhaust, condKinds, func(w *explore.World, s *subject) {
		c := NewCond(s.locker)
		w.Go(s.sleeper(context.Background(), "waiter", c))
		w.Race()
		w.Await(func() bool { return c.QueueLength() == 1 })
		c.Signal()
	})
}

func TestExploreMovedWaiterSharesTheQueueWithOthers(t *testing.T) {
	exploreKinds(t, explore.Exhaust, condKinds, func(w *explore.World, s *subject) {
		c := NewCond(s.locker)
		w.Stage(s.sleeper(context.Background(), "waiter", c))
		w.Go(s.visitor("other", 1))
		w.Race()
		c.Signal()
	})
}

func TestExploreSignalRacingACancelWakesExactlyOne(t *testing.T) {
	exploreKinds(t, explore.Exhaust, condKinds, func(w *explore.World, s *subject) {
		ctx, cancel := context.WithCancel(context.Background())
		c := NewCond(s.locker)
		w.Stage(s.sleeper(ctx, "impatient", c))
		w.Stage(s.sleeper(context.Background(), "patient", c))
		cancel()
		w.Race()
		c.Signal()
		w.Settle()
		if len(s.served) != 1 {
			w.Failf("one signal woke %v", s.served)
		}
		c.Signal()
	})
}

func TestExploreBroadcastWakesEveryWaiterThatStays(t *testing.T) {
	exploreKinds(t, explore.Exhaust, mainCondKinds, func(w *explore.World, s *subject) {
		ctx, cancel := context.WithCancel(context.Background())
		c := NewCond(s.locker)
		w.Stage(s.sleeper(context.Background(), "first", c))
		w.Stage(s.sleeper(ctx, "impatient", c))
		w.Stage(s.sleeper(context.Background(), "last", c))
		cancel()
		w.Race()
		c.Broadcast()
		w.Join()
		if n := c.QueueLength(); n != 0 {
			w.Failf("%d sleepers are left", n)
		}
	})
}

func TestExploreWaitGivesUpEveryHoldAndRestoresThem(t *testing.T) {
	exploreKinds(t, explore.Exhaust, []subjectKind{reentrantKind, fairRWKind}, func(w *explore.World, s *subject) {
		c := NewCond(s.locker)
		s.lock(s.all)
		s.locker.Lock()
		rw, reads := s.locker.(*ReentrantRWLock)
		if reads {
			rw.RLock()
		}
		w.Go("signaller", func() {
			s.lock(s.all)
			s.expectDepth(1)
			c.Signal()
			s.unlock(s.all)
		})
		w.Race()
		s.await(context.Background(), c)
		s.expectDepth(2)
		if reads {
			rw.RUnlock() // panics unless the read hold is back
		}
		s.locker.Unlock()
		s.unlock(s.all)
	})
}

func TestExploreWaitThatPanicsLeavesNothingQueued(t *testing.T) {
	explore.Exhaust(t, func(w *explore.World) {
		p, armed := permitPolicy(false), true
		release := p.TryRelease
		p.TryRelease = func(s *Synchronizer, n int64) bool {
			if armed {
				armed = false
				w.Step()
				panic("faulty policy")
			}
			return release(s, n)
		}
		s := customSubject(p, false).in(w)
		c := NewCond(s.locker)
		s.lock(s.all)
		w.Go("signaller", c.Signal)
		w.Go(s.visitor("other", s.all))
		w.Race()
		if got := panicOf(c.Wait); got != "faulty policy" || c.QueueLength() != 0 {
			w.Failf("recovered %q with %d sleepers, want the policy's panic and none", got, c.QueueLength())
		}
		s.unlock(s.all)
		w.Join()
		s.checkAtRest()
	})
}
