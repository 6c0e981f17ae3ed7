//go:build lockspan_explore

package aqs

import (
	"slices"
	"strings"
	"testing"

	"github.com/lockspan/lockspan/aqs/internal/explore"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Every scenario checks, at each release, that no reader that has left is named.

func TestExploreReaderThatRemainsIsTheOneNamed(t *testing.T) {
	exploreKinds(t, explore.Exhaust, []subjectKind{spreadKind, rwMutexKind, reentrantRWKind}, func(w *explore.World, s *subject) {
		w.Go(s.visitor("passing", 1))
		w.Go(s.barger("writer", s.all))
		w.Race()
		s.lock(1)
		w.Join()
		s.readers.CheckExact(w, s.locker)
		s.unlock(1)
	})
}

func TestExploreLeakedReadLockIsStillNamed(t *testing.T) {
	exploreKinds(t, explore.Exhaust, rwMutexKinds, func(w *explore.World, s *subject) {
		w.Go("leaker", func() {
			s.lock(1)
			s.lock(1)
			s.unlock(1)
		})
		w.Race()
		s.lock(1)
		s.try(s.all)
		s.unlock(1)
		w.Join()
		s.readers.CheckExact(w, s.locker)
		s.unlock(1)
	})
}

func TestExploreNestedReaderIsNamedUntilItsLastRelease(t *testing.T) {
	exploreKinds(t, explore.Exhaust, rwMutexKinds, func(w *explore.World, s *subject) {
		s.lock(1)
		w.Go("other", func() {
			s.spread()
			s.lock(1)
			s.unlock(1)
		})
		w.Race()
		s.lock(1)
		s.lock(1)
		s.unlock(1)
		w.Join()
		for range 2 {
			s.readers.CheckExact(w, s.locker)
			s.unlock(1)
		}
	})
}

func TestExploreAdmittedReadersAreNamed(t *testing.T) {
	exploreKinds(t, explore.Exhaust, rwMutexOnly, func(w *explore.World, s *subject) {
		s.lock(s.all)
		w.Stage("queued", func() { s.lock(1) })
		w.Go(s.visitor("passing", 1))
		w.Race()
		s.unlock(s.all)
		w.Join()
		s.readers.CheckExact(w, s.locker)
		s.unlock(1)
	})
}

func TestExploreReleaseForAnotherGoroutineNamesNobodyWrongly(t *testing.T) {
	for _, order := range [][]string{{"giver"}, {"giver", "keeper"}, {"keeper", "giver"}} {
		t.Run(strings.Join(order, "_"), func(t *testing.T) {
			exploreKinds(t, explore.Exhaust, rwMutexKinds, func(w *explore.World, s *subject) {
				ids := make(map[string]int64)
				for _, name := range order {
					w.Stage(name, func() {
						ids[name] = runtimelink.Goroutine()
						s.lock(1)
					})
				}
				w.Go("newcomer", func() { s.lock(1) })
				w.Go(s.barger("writer", s.all))
				w.Race()
				s.unlock(1) // the giver's
				w.Join()
				if named, _ := namedReaders(w, s.locker); slices.Contains(named, ids["giver"]) {
					w.Failf("a reader whose hold was released for it is named: the readers named are %v, of %v", named, ids)
				}
				for range order {
					s.unlock(1)
				}
			})
		})
	}
}

func TestExploreLockThatHasBeenFreeNamesItsReadersAgain(t *testing.T) {
	exploreKinds(t, explore.Exhaust, rwMutexKinds, func(w *explore.World, s *subject) {
		w.Stage("one", func() { s.lock(1) })
		w.Stage("other", func() { s.lock(1) })
		s.unlock(1)
		s.unlock(1)
		s.readers = ReaderRecord{}
		w.Go("newcomer", func() { s.lock(1) })
		w.Race()
		s.lock(1)
		w.Join()
		s.readers.CheckExact(w, s.locker)
		s.unlock(1)
		s.unlock(1)
	})
}
