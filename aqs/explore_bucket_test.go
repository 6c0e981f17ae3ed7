//go:build lockspan_explore

package aqs

import (
	"fmt"
	"testing"

	"github.com/lockspan/lockspan/aqs/internal/explore"
)

// A run has one bucket, so the queues of all its locks share that.

func TestExploreQueueIsGivenBackFromAnyPositionInItsBucket(t *testing.T) {
	exploreKinds(t, explore.Exhaust, []subjectKind{mutexKind, fairReentrantKind}, func(w *explore.World, s *subject) {
		earlier, later := mutexKind.make().in(w), mutexKind.make().in(w)
		for _, l := range [...]*subject{earlier, s, later} {
			l.lock(l.all)
			w.Stage(l.visitor("waiter", l.all))
		}
		w.Race()
		later.unlock(later.all)
		s.unlock(s.all)
		if n := earlier.queueLength(); n != 1 {
			w.Failf("a lock with one waiter counts %d as its neighbours' queues go", n)
		}
		w.Settle()
		earlier.unlock(earlier.all)
		w.Join()
		earlier.checkAtRest()
		later.checkAtRest()
	})
}

func TestExploreQueuesOfTwoLocksAreGivenBackAndTakenAgain(t *testing.T) {
	exploreKinds(t, explore.Exhaust, []subjectKind{mutexKind, rwMutexKind, fairSemaphoreKind}, func(w *explore.World, s *subject) {
		other := mutexKind.make().in(w)
		s.lock(s.all)
		other.lock(other.all)
		w.Stage("crossing", func() {
			s.lock(1)
			s.use("crossing", 1)
			other.lock(other.all)
			other.use("crossing", other.all)
		})
		w.Stage(other.visitor("waiter", other.all))
		w.Race()
		s.unlock(s.all)
		other.unlock(other.all)
		s.lock(s.all)
		s.use("main", s.all)
		w.Join()
		other.checkAtRest()
	})
}

func TestExploreCrowdsAtTwoLocksShareABucket(t *testing.T) {
	exploreKinds(t, explore.Sample, []subjectKind{mutexKind, rwMutexKind, fairRWKind}, func(w *explore.World, s *subject) {
		other := rwMutexKind.make().in(w)
		for i, route := range [...][3]*subject{{s, other, s}, {other, s, other}} {
			w.Go(fmt.Sprint("writer", i), func() {
				for _, l := range route {
					l.lock(l.all)
					l.use("writer", l.all)
				}
			})
			w.Go(fmt.Sprint("reader", i), func() {
				for _, l := range route {
					l.lock(1)
					l.use("reader", 1)
				}
			})
		}
		w.Race()
		w.Join()
		other.checkAtRest()
	})
}
