//go:build lockspan_explore

package aqs

import (
	"context"
	"errors"
	"testing"

	"github.com/lockspan/lockspan/aqs/internal/core"
	"github.com/lockspan/lockspan/aqs/internal/explore"
)

var (
	readWriteKinds   = []subjectKind{rwMutexKind, spreadKind, reentrantRWKind, fairRWKind}
	reentrantRWKinds = []subjectKind{reentrantRWKind, fairRWKind}
	rwMutexKinds     = []subjectKind{rwMutexKind, spreadKind}
	rwMutexOnly      = []subjectKind{rwMutexKind}
)

func TestExploreReaderAndWriterRacingAnUnlockAreBothServed(t *testing.T) {
	exploreKinds(t, explore.Exhaust, []subjectKind{rwMutexKind, reentrantRWKind}, func(w *explore.World, s *subject) {
		s.lock(s.all)
		w.Go(s.visitor("reader", 1))
		w.Go(s.visitor("writer", s.all))
		w.Race()
		s.unlock(s.all)
	})
}

func TestExploreLastReaderWakesTheWriter(t *testing.T) {
	exploreKinds(t, explore.Exhaust, readWriteKinds, func(w *explore.World, s *subject) {
		twoReadersLeave(w, s, func() { w.Go(s.visitor("writer", s.all)) })
	})
}

// twoReadersLeave races the releases of two readers, which both hold when addWriter is called.
func twoReadersLeave(w *explore.World, s *subject, addWriter func()) {
	s.lock(1)
	raced := false
	w.Stage("reader", func() {
		s.lock(1)
		w.Await(func() bool { return raced })
		s.unlock(1)
	})
	addWriter()
	raced = true
	w.Race()
	s.unlock(1)
}

func TestExploreWaitingWriterBlocksNewReaders(t *testing.T) {
	exploreKinds(t, explore.Exhaust, readWriteKinds, func(w *explore.World, s *subject) {
		s.lock(1)
		w.Stage(s.visitor("writer", s.all))
		w.Go(s.visitor("reader", 1))
		w.Race()
		s.unlock(1)
		w.Join()
		s.expectOrder("writer", "reader")
	})
}

// The lock has no queue yet when the reader sees that it is one of two.
func TestExploreReaderThatTurnsOutToBeLastWakesTheFirstWriterEver(t *testing.T) {
	exploreKinds(t, explore.Exhaust, []subjectKind{rwMutexKind, reentrantRWKind}, func(w *explore.World, s *subject) {
		s.lock(1)
		w.Go("other", func() {
			s.lock(1)
			w.Pause()
			s.unlock(1)
			s.lock(s.all)
			s.unlock(s.all)
		})
		w.Race()
		s.unlock(1)
	})
}

func TestExploreCancelledWriterLetsReadersIn(t *testing.T) {
	exploreKinds(t, explore.Exhaust, readWriteKinds, func(w *explore.World, s *subject) {
		s.lock(1)
		s.stageQueue("x")
		w.Go(s.visitor("reader", 1))
		w.Race()
		w.Join()
		s.unlock(1)
	})
}

func TestExploreLastOfTwoCancelledWritersLetsReadersIn(t *testing.T) {
	exploreKinds(t, explore.Exhaust, []subjectKind{rwMutexKind, reentrantRWKind}, func(w *explore.World, s *subject) {
		ctx, cancel := context.WithCancel(context.Background())
		s.lock(1)
		w.Stage(s.impatient(ctx, "writer1", s.all))
		w.Stage(s.impatient(ctx, "writer2", s.all))
		w.Stage(s.visitor("reader", 1))
		cancel()
		w.Race()
		w.Join()
		s.unlock(1)
	})
}

func TestExploreWriterStillBlocksReadersAfterAnotherCancels(t *testing.T) {
	exploreKinds(t, explore.Exhaust, rwMutexOnly, func(w *explore.World, s *subject) {
		s.lock(1)
		s.stageQueue("x")
		w.Go(s.visitor("writer", s.all))
		w.Race()
		w.Settle()
		if s.try(1) {
			w.Failf("a new reader passed a sleeping writer")
		}
		s.unlock(1)
	})
}

func TestExploreReadReentersPastAQueuedWriter(t *testing.T) {
	exploreKinds(t, explore.Exhaust, reentrantRWKinds, func(w *explore.World, s *subject) {
		l := s.locker.(*ReentrantRWLock)
		w.SetClockStep(2 * core.StarvationLimit)
		s.lock(1)
		w.Go(s.visitor("writer", s.all))
		w.Race()
		l.RLock()
		if err := l.LockContext(context.Background()); !errors.Is(err, ErrUpgrade) {
			w.Failf("an upgrade gave %v, want ErrUpgrade", err)
		}
		l.RUnlock()
		s.use("main", 1)
	})
}

func TestExploreDowngradeAdmitsReadersAndNoWriter(t *testing.T) {
	exploreKinds(t, explore.Exhaust, reentrantRWKinds, func(w *explore.World, s *subject) {
		l := s.locker.(*ReentrantRWLock)
		s.lock(s.all)
		w.Stage(s.visitor("reader", 1))
		w.Go(s.visitor("writer", s.all))
		w.Race()
		s.readers.Begin()
		l.RLock()
		s.inUse = 1
		l.Unlock()
		w.Await(func() bool { return len(s.served) > 0 })
		s.use("main", 1)
		w.Join()
		s.expectOrder("reader", "main", "writer")
	})
}
