//go:build lockspan_explore

package aqs

import (
	"context"
	"testing"

	"github.com/lockspan/lockspan/aqs/internal/explore"
	"github.com/lockspan/lockspan/aqs/internal/word"
)

func TestExploreEveryReleaseKnowsItsHoldsContext(t *testing.T) {
	exploreKinds(t, explore.Exhaust, everyKind, func(w *explore.World, s *subject) {
		remove := AddHooks(Hooks{Released: func(e Event) {
			if e.Context == nil {
				w.Failf("a release has lost the context of its hold")
			}
		}})
		w.Cleanup(remove)
		s.setDetail(DetailAll)
		w.Go(s.impatient(context.Background(), "a", 1))
		w.Go(s.impatient(context.Background(), "b", 1))
		w.Race()
		w.Join()
		remove()
	})
}

// Event.Detail promises this only where the word counts the holders.
func TestExploreAReportedHoldHasItsReleaseReportedWhenDetailDrops(t *testing.T) {
	kinds := append([]subjectKind{mutexKind, reentrantKind, fairReentrantKind}, readWriteKinds...)
	exploreKinds(t, explore.Exhaust, kinds, func(w *explore.World, s *subject) {
		open := make(map[int64]bool)
		w.Cleanup(AddHooks(Hooks{
			Acquired: func(e Event) { open[e.Goroutine] = e.Detail == DetailAll },
			Released: func(e Event) { open[e.Goroutine] = false },
		}))
		switchDetail(w, DetailAll)
		w.Go(s.visitor("a", 1))
		w.Go(s.visitor("b", 1))
		w.Race()
		switchDetail(w, DetailContention)
		w.Join()
		for _, unreleased := range open {
			if unreleased {
				w.Failf("an Acquired at DetailAll had no Released")
			}
		}
	})
}

// The plain reader sees two holders, finds itself alone a moment later, and by
// the time that it acts the word shows two holders again.
func TestExplorePlainReaderLeavesALaterReadersContextAlone(t *testing.T) {
	exploreKinds(t, explore.Exhaust, rwMutexKinds, func(w *explore.World, s *subject) {
		rw := s.locker.(*RWMutex)
		remove := AddHooks(Hooks{})
		w.Cleanup(remove)
		read := func() {
			if err := rw.RLockContext(context.Background()); err != nil {
				w.Failf("%v", err)
			}
		}
		read()
		w.Go("plain", func() {
			rw.RLock()
			rw.RUnlock()
		})
		w.Go("traced", func() {
			rw.RUnlock()
			read()
		})
		w.Race()
		w.Join()
		if !s.word().Has(word.Noted) {
			w.Failf("a reader holds with a context, and its release will not look for it")
		}
		rw.RUnlock()
		remove()
	})
}
