//go:build lockspan_explore

package aqs

import (
	"strconv"
	"testing"
	"time"

	"github.com/lockspan/lockspan/aqs/internal/explore"
	"github.com/lockspan/lockspan/aqs/internal/word"
)

var spreadOnly = []subjectKind{spreadKind}

func (s *subject) spread() bool { return OpenStripes(s.locker.(*RWMutex)) }

func TestExploreReaderInAStripeLeavesTheWordAlone(t *testing.T) {
	exploreKinds(t, explore.Exhaust, spreadOnly, func(w *explore.World, s *subject) {
		w.Go(s.visitor("other", 1))
		w.Race()
		s.lock(1)
		w.Join()
		if got := s.word(); got != word.Spread {
			w.Failf("the word is %#b, want only Spread", got)
		}
		s.unlock(1)
	})
}

func TestExploreReaderInAStripeAndWriterExcludeEachOther(t *testing.T) {
	exploreKinds(t, explore.Exhaust, spreadOnly, func(w *explore.World, s *subject) {
		w.Go(s.visitor("writer", s.all))
		w.Race()
		s.lock(1)
		s.use("main", 1)
	})
}

func TestExploreTwoWritersGatherAReaderOnce(t *testing.T) {
	exploreKinds(t, explore.Exhaust, spreadOnly, func(w *explore.World, s *subject) {
		s.lock(1)
		w.Go(s.barger("one", s.all))
		w.Go(s.barger("other", s.all))
		w.Race()
		s.use("main", 1)
		s.lock(1)
		s.use("main", 1)
	})
}

func TestExploreStripesThatOpenAsAWriterArrivesLetNoReaderPast(t *testing.T) {
	exploreKinds(t, explore.Exhaust, rwMutexKinds, func(w *explore.World, s *subject) {
		w.Go(s.visitor("writer", s.all))
		w.Race()
		s.spread()
		s.lock(1)
		s.use("main", 1)
	})
}

// The reader saw the stripes open before the writer gathered them.
func TestExploreSlowReaderFindsNoStripeOpenUnderAWriter(t *testing.T) {
	exploreKinds(t, explore.Exhaust, spreadOnly, func(w *explore.World, s *subject) {
		w.Go(s.barger("slow", 1))
		w.Go("writer", func() {
			if s.try(s.all) {
				w.Pause()
				s.unlock(s.all)
			}
		})
		w.Race()
		s.spread()
	})
}

func TestExploreStripesThatOpenAgainKeepEveryHold(t *testing.T) {
	exploreKinds(t, explore.Exhaust, spreadOnly, func(w *explore.World, s *subject) {
		s.lock(1)
		w.Go(s.barger("writer", s.all))
		w.Go("reader", func() {
			s.spread()
			s.lock(1)
		})
		w.Race()
		s.unlock(1)
		w.Join()
		s.readers.CheckExact(w, s.locker)
		s.try(s.all) // one reader is left
		s.unlock(1)
	})
}

func TestExploreLastOfTheGatheredReadersWakesTheWriter(t *testing.T) {
	exploreKinds(t, explore.Exhaust, spreadOnly, func(w *explore.World, s *subject) {
		twoReadersLeave(w, s, func() { w.Stage(s.visitor("writer", s.all)) })
	})
}

// rival returns a second RWMutex, and lets so much time pass that it may always
// ask for the place of the first one's stripes.
func (s *subject) rival() *subject {
	s.w.SetClockStep(time.Second)
	return rwMutexKind.make().in(s.w)
}

// claimPlace asks twice, because the first question only closes the empty stripes.
func (s *subject) claimPlace() bool {
	if s.spread() {
		return true
	}
	return s.spread()
}

func TestExploreLockKeepsItsPlaceOnlyWhileItsStripesHaveHolds(t *testing.T) {
	exploreKinds(t, explore.Exhaust, spreadOnly, func(w *explore.World, s *subject) {
		rival := s.rival()
		s.lock(1)
		w.Go(s.visitor("passing", 1))
		w.Race()
		won := rival.claimPlace()
		w.Join()
		if won && s.word().Readers() == 0 {
			w.Failf("a lock lost its place while a stripe had a hold")
		}
		s.unlock(1)
		if !rival.claimPlace() {
			w.Failf("an idle lock kept its place")
		}
		rival.checkAtRest()
	})
}

func TestExploreTwoLocksThatWantOnePlaceKeepTheirOwnCounts(t *testing.T) {
	exploreKinds(t, explore.Exhaust, spreadOnly, func(w *explore.World, s *subject) {
		rival := s.rival()
		w.Go("rival", func() {
			rival.claimPlace()
			rival.lock(1)
		})
		w.Race()
		s.lock(1)
		w.Join()
		for _, l := range [...]*subject{s, rival} {
			l.readers.CheckExact(w, l.locker)
			l.try(l.all) // each has a reader
			l.unlock(1)
		}
		rival.checkAtRest()
	})
}

func TestExploreCrowdsAtTwoLocksTradeOnePlace(t *testing.T) {
	exploreKinds(t, explore.Sample, spreadOnly, func(w *explore.World, s *subject) {
		rival := s.rival()
		for i, l := range [...]*subject{s, rival} {
			suffix := strconv.Itoa(i)
			w.Go("claimer"+suffix, func() {
				for range 2 {
					l.claimPlace()
					l.lock(1)
					l.use("claimer", 1)
				}
			})
			w.Go(l.visitor("reader"+suffix, 1))
			w.Go(l.visitor("writer"+suffix, l.all))
		}
		w.Race()
		w.Join()
		rival.checkAtRest()
	})
}
