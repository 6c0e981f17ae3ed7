//go:build lockspan_explore

package aqs

import (
	"testing"

	"github.com/lockspan/lockspan/aqs/internal/explore"
)

func TestExploreAnyGoroutineMayReleaseAReadHold(t *testing.T) {
	exploreKinds(t, explore.Exhaust, rwMutexKinds, func(w *explore.World, s *subject) {
		w.Stage("one", func() { s.lock(1) })
		s.lock(1)
		w.Go("releaser", func() { s.unlock(1) })
		w.Go(s.barger("writer", s.all))
		w.Race()
		s.unlock(1)
	})
}

// Five read holds are taken and four released, one by a goroutine that has none left. The
// units move between the word and the stripes meanwhile, and the fifth must still count.
func TestExploreReadHoldReleasedByAnotherLeavesTheRestCounted(t *testing.T) {
	exploreKinds(t, explore.Exhaust, rwMutexKinds, func(w *explore.World, s *subject) {
		thirdHolds, latecomers := false, 0
		releaseLast := func() {
			w.Await(func() bool { return latecomers == 2 })
			s.unlock(1)
		}
		s.lock(1)
		w.Stage("second", func() {
			s.lock(1)
			releaseLast()
		})
		s.try(s.all) // fails, and gathers any stripes
		w.Go("third", func() {
			s.lock(1)
			thirdHolds = true
			releaseLast()
		})
		for turn, name := range [...]string{"fourth", "fifth"} {
			w.Go(name, func() {
				w.Await(func() bool { return thirdHolds && latecomers == turn })
				s.lock(1)
				latecomers++
			})
		}
		w.Race()
		s.unlock(1)
		s.unlock(1) // somebody else's
		w.Join()
		s.try(s.all) // one reader is left
		s.unlock(1)
	})
}

func TestExploreReadersMayReleaseEachOthersHolds(t *testing.T) {
	exploreKinds(t, explore.Sample, rwMutexKinds, func(w *explore.World, s *subject) {
		unclaimed := 0
		take := func() { s.lock(1); unclaimed++ }
		give := func() {
			w.Await(func() bool { return unclaimed > 0 })
			unclaimed--
			s.unlock(1)
		}
		w.Go("taker", func() { take(); take(); take() })
		w.Go("giver", func() { give(); give() })
		w.Go("both", func() { take(); give(); take(); give() })
		w.Go("other", func() { take(); give(); give() })
		w.Go(s.barger("writer", s.all))
		w.Race()
	})
}
