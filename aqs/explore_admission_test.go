//go:build lockspan_explore

package aqs

import (
	"context"
	"testing"

	"github.com/lockspan/lockspan/aqs/internal/explore"
	"github.com/lockspan/lockspan/aqs/internal/word"
)

func TestExploreWaitingReadersGoBeforeTheNextWriter(t *testing.T) {
	exploreKinds(t, explore.Exhaust, rwMutexOnly, func(w *explore.World, s *subject) {
		s.lock(s.all)
		w.Stage(s.visitor("writer", s.all))
		w.Stage(s.visitor("reader1", 1))
		w.Stage(s.visitor("reader2", 1))
		w.Race()
		s.unlock(s.all)
		w.Join()
		s.expectOrder("reader1", "writer")
		s.expectOrder("reader2", "writer")
	})
}

// The word can return to the value that the slow writer read, after other
// readers have queued.
func TestExploreSlowWriterDoesNotOvertakeALaterBatchOfReaders(t *testing.T) {
	exploreKinds(t, explore.Exhaust, rwMutexOnly, func(w *explore.World, s *subject) {
		ctx, cancel := context.WithCancel(context.Background())
		s.lock(s.all)
		w.Stage(s.impatient(ctx, "early", 1))
		cancel()
		s.unlock(s.all)
		w.Settle()
		w.Go(s.barger("slow", s.all))
		w.Race()
		s.lock(s.all)
		w.Go(s.visitor("late", 1))
		w.Pause()
		s.unlock(s.all)
	})
}

func TestExploreCancelledReaderGivesItsTurnToTheWriter(t *testing.T) {
	exploreKinds(t, explore.Exhaust, rwMutexOnly, func(w *explore.World, s *subject) {
		ctx, cancel := context.WithCancel(context.Background())
		s.lock(s.all)
		w.Stage(s.visitor("writer", s.all))
		w.Stage(s.impatient(ctx, "reader1", 1))
		w.Stage(s.impatient(ctx, "reader2", 1))
		cancel()
		w.Race()
		s.unlock(s.all)
	})
}

func TestExploreAdmittedReadersAreWokenTogether(t *testing.T) {
	exploreKinds(t, explore.Exhaust, rwMutexOnly, func(w *explore.World, s *subject) {
		s.lock(s.all)
		for _, name := range [...]string{"reader1", "reader2"} {
			w.Stage(name, func() {
				s.lock(1)
				s.served = append(s.served, name)
				w.Await(func() bool { return len(s.served) == 2 })
				s.unlock(1)
			})
		}
		w.Race()
		s.unlock(s.all)
	})
}

func TestExploreReaderPassesWritersThatCameAfterIt(t *testing.T) {
	exploreKinds(t, explore.Exhaust, rwMutexOnly, func(w *explore.World, s *subject) {
		ctx, cancel := context.WithCancel(context.Background())
		s.lock(1)
		w.Stage(s.impatient(ctx, "earlier", s.all))
		w.Stage(s.visitor("reader", 1))
		w.Go(s.visitor("later", s.all))
		cancel()
		w.Race()
		w.Await(func() bool { return len(s.served) == 1 })
		s.unlock(1)
	})
}

func TestExploreMovedWriterBlocksNewReaders(t *testing.T) {
	exploreKinds(t, explore.Exhaust, rwMutexKinds, func(w *explore.World, s *subject) {
		c := NewCond(s.locker)
		w.Stage(s.sleeper(context.Background(), "waiter", c))
		s.lock(s.all)
		w.Go("signaller", c.Signal)
		w.Race()
		s.unlock(s.all)
		s.lock(1)
		w.Settle()
		if s.queueLength() == 1 && s.try(1) {
			w.Failf("a new reader passed a sleeping writer")
		}
		s.unlock(1)
	})
}

// The Unlock admits a reader, and the writer that it wakes gives up without stopping others.
func TestExploreWriterBehindOneThatCancelsBlocksNewReaders(t *testing.T) {
	exploreKinds(t, explore.Exhaust, rwMutexOnly, func(w *explore.World, s *subject) {
		s.lock(s.all)
		w.Stage("reader", func() { s.lock(1) })
		s.stageQueue("xw")
		w.Race()
		s.unlock(s.all)
		w.Settle()
		if s.try(1) {
			w.Failf("a new reader passed a sleeping writer")
		}
		s.unlock(1)
	})
}

func TestExploreReaderThatCancelsAsItIsAdmittedHoldsOrLeaves(t *testing.T) {
	exploreKinds(t, explore.Exhaust, rwMutexOnly, func(w *explore.World, s *subject) {
		ctx, cancel := context.WithCancel(context.Background())
		s.lock(s.all)
		w.Go(s.impatient(ctx, "reader", 1))
		w.Go("canceller", cancel)
		w.Race()
		s.unlock(s.all)
	})
}

func TestExploreReaderAndWriterThatBothCancelLeaveTheFastPathsOpen(t *testing.T) {
	exploreKinds(t, explore.Exhaust, readWriteKinds, func(w *explore.World, s *subject) {
		ctx, cancel := context.WithCancel(context.Background())
		s.lock(1)
		w.Stage(s.impatient(ctx, "writer", s.all))
		w.Stage(s.impatient(ctx, "reader", 1))
		cancel()
		w.Race()
		w.Join()
		s.unlock(1)
	})
}

// abandonedKind is an RWMutex with the flags of waiters that have given up.
var abandonedKind = subjectKind{"AbandonedRWMutex", func() *subject {
	s := rwMutexKind.make()
	s.policy.Base().Word.Set(word.Wake)
	return s
}}

func TestExploreReaderThatClearsStaleFlagsLosesNoNewWaiter(t *testing.T) {
	exploreKinds(t, explore.Exhaust, []subjectKind{abandonedKind}, func(w *explore.World, s *subject) {
		w.Go(s.visitor("writer", s.all))
		w.Go(s.visitor("reader", 1))
		w.Race()
		s.lock(1)
		s.use("main", 1)
	})
}
