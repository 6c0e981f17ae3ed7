//go:build lockspan_explore

package aqs

import (
	"testing"

	"github.com/lockspan/lockspan/aqs/internal/core"
	"github.com/lockspan/lockspan/aqs/internal/explore"
)

func TestExploreTwoThreadsExcludeEachOther(t *testing.T) {
	exploreKinds(t, explore.Exhaust, everyKind, func(w *explore.World, s *subject) {
		w.Go(s.visitor("a", s.all))
		w.Race()
		s.lock(s.all)
		s.use("main", s.all)
	})
}

func TestExploreArrivalsRacingAReleaseAreAllServed(t *testing.T) {
	exploreKinds(t, explore.Exhaust, []subjectKind{mutexKind, fairReentrantKind}, func(w *explore.World, s *subject) {
		s.lock(s.all)
		w.Go(s.visitor("a", s.all))
		w.Go(s.visitor("b", s.all))
		w.Race()
		s.unlock(s.all)
	})
}

func TestExploreWaiterThatLosesToABargerIsWokenAgain(t *testing.T) {
	exploreKinds(t, explore.Exhaust, everyKind, func(w *explore.World, s *subject) {
		s.lock(s.all)
		w.Stage(s.visitor("waiter", s.all))
		w.Go(s.barger("barger", s.all))
		w.Race()
		s.unlock(s.all)
	})
}

func TestExploreFairLockServesInOrderOfArrival(t *testing.T) {
	kinds := []subjectKind{fairReentrantKind, fairRWKind, fairSemaphoreKind, fairCustomKind}
	exploreKinds(t, explore.Exhaust, kinds, func(w *explore.World, s *subject) {
		s.lock(s.all)
		w.Stage(s.visitor("first", s.all))
		w.Stage(s.visitor("second", s.all))
		w.Race()
		s.unlock(s.all)
		s.lock(1)
		s.use("newcomer", 1)
		w.Join()
		s.expectOrder("first", "second", "newcomer")
	})
}

// starve wakes the first waiter and takes the lock back before it runs, late
// enough for it to ask for a hand-off.
func (s *subject) starve() {
	s.w.SetClockStep(2 * core.StarvationLimit)
	s.unlock(s.all)
	if !s.try(s.all) {
		s.w.Failf("could not barge ahead of a waiter that was not yet starving")
	}
	s.w.Settle()
}

var handOffKinds = []subjectKind{mutexKind, reentrantKind, rwMutexKind, reentrantRWKind, semaphoreKind}

func TestExploreStarvingWaiterIsNotOvertakenAgain(t *testing.T) {
	exploreKinds(t, explore.Exhaust, handOffKinds, func(w *explore.World, s *subject) {
		s.lock(s.all)
		w.Stage(s.visitor("starving", s.all))
		s.starve()
		w.Race()
		s.unlock(s.all)
		s.lock(s.all)
		s.use("greedy", s.all)
		w.Join()
		s.expectOrder("starving", "greedy")
	})
}

func TestExploreReentryHoldsTheLockUntilTheLastUnlock(t *testing.T) {
	exploreKinds(t, explore.Exhaust, []subjectKind{reentrantKind, fairReentrantKind, fairRWKind}, func(w *explore.World, s *subject) {
		nested := func() {
			s.lock(s.all)
			s.locker.Lock()
			s.expectDepth(2)
			s.locker.Unlock()
			s.expectDepth(1)
			s.unlock(s.all)
			s.expectDepth(0)
		}
		w.Go("a", nested)
		w.Race()
		nested()
	})
}

func (s *subject) expectDepth(want int) {
	s.w.Step()
	s.w.Observe(func() {
		if got := s.locker.(interface{ HoldCount() int }).HoldCount(); got != want {
			s.w.Failf("HoldCount() = %d, want %d", got, want)
		}
	})
}

func TestExploreAnotherGoroutineCanReleaseToTheHolder(t *testing.T) {
	exploreKinds(t, explore.Exhaust, []subjectKind{mutexKind, rwMutexKind, semaphoreKind, customKind}, func(w *explore.World, s *subject) {
		s.lock(s.all)
		w.Go("releaser", func() { s.unlock(s.all) })
		w.Race()
		s.lock(s.all)
		w.Join()
		if state := core.StateOf(s.policy); !state.Locked || state.Depth > 1 {
			w.Failf("while held once, the state is %+v", state)
		}
		s.unlock(s.all)
	})
}
