//go:build lockspan_explore

package aqs

import (
	"context"
	"testing"

	"github.com/lockspan/lockspan/aqs/internal/explore"
)

var permitKinds = []subjectKind{semaphoreKind, fairSemaphoreKind, customKind}

// keeper is a visitor that does not release until together permits are in use,
// so no release of its own can make up for a wake-up that was not passed on.
func (s *subject) keeper(name string, together int64, met *bool) (string, func()) {
	return name, func() {
		s.lock(1)
		*met = *met || s.inUse == together
		s.w.Await(func() bool { return *met })
		s.use(name, 1)
	}
}

func TestExploreOneReleaseReachesEverySharedWaiter(t *testing.T) {
	kinds := []subjectKind{rwMutexKind, reentrantRWKind, fairSemaphoreKind, customKind}
	exploreKinds(t, explore.Exhaust, kinds, func(w *explore.World, s *subject) {
		var met bool
		s.lock(s.all)
		w.Stage(s.keeper("a", 2, &met))
		w.Go(s.keeper("b", 2, &met))
		w.Race()
		s.unlock(s.all)
	})
}

func TestExploreTwoReleasesReachTwoAcquirers(t *testing.T) {
	exploreKinds(t, explore.Exhaust, permitKinds, func(w *explore.World, s *subject) {
		s.lock(1)
		s.lock(2)
		w.Stage("a", func() { s.lock(1) })
		w.Stage("b", func() { s.lock(1) })
		w.Go("releaser", func() { s.unlock(1) })
		w.Race()
		s.unlock(1)
		w.Join()
		s.unlock(1)
		s.unlock(2)
	})
}

func TestExploreLargeRequestCollectsSeveralReleases(t *testing.T) {
	exploreKinds(t, explore.Exhaust, permitKinds, func(w *explore.World, s *subject) {
		s.lock(1)
		s.lock(2)
		w.Go(s.visitor("large", s.all))
		w.Go("releaser", func() { s.unlock(1) })
		w.Race()
		s.unlock(2)
	})
}

func TestExploreSmallRequestsGoOnWhenALargeOneCancels(t *testing.T) {
	exploreKinds(t, explore.Exhaust, []subjectKind{fairSemaphoreKind, fairCustomKind, fairRWKind}, func(w *explore.World, s *subject) {
		ctx, cancel := context.WithCancel(context.Background())
		s.lock(1)
		w.Stage(s.impatient(ctx, "large", s.all))
		w.Stage(s.visitor("queued", 1))
		w.Go(s.visitor("arriving", 1))
		cancel()
		w.Race()
		w.Join()
		s.unlock(1)
	})
}

func TestExploreLatchOpensForEveryWaiterAndNoSooner(t *testing.T) {
	explore.Exhaust(t, func(w *explore.World) {
		l, begun := NewCountDownLatch(2), 0
		wait := func() {
			if l.Wait(); begun < 2 {
				w.Failf("passed the latch after %d of 2 counts", begun)
			}
		}
		countDown := func() {
			begun++
			l.CountDown()
		}
		w.Stage("queued", wait)
		w.Go("arriving", wait)
		w.Go("counter", countDown)
		w.Race()
		countDown()
		w.Join()
		checkIdle(w, &l.p)
	})
}

func TestExploreLatchOpensPastAWaiterThatCancels(t *testing.T) {
	explore.Exhaust(t, func(w *explore.World) {
		ctx, cancel := context.WithCancel(context.Background())
		l := NewCountDownLatch(1)
		w.Stage("first", l.Wait)
		w.Stage("impatient", func() {
			if l.WaitContext(ctx) == nil && l.Count() > 0 {
				w.Failf("passed a closed latch")
			}
		})
		w.Stage("last", l.Wait)
		cancel()
		w.Race()
		l.CountDown()
		w.Join()
		checkIdle(w, &l.p)
	})
}

// panicOf returns what f panicked with, if that is a string.
func panicOf(f func()) (message string) {
	defer func() { message, _ = recover().(string) }()
	f()
	return ""
}

func TestExplorePolicyPanicReachesItsCallerAndTheQueueMovesOn(t *testing.T) {
	const faulty = 0 // a count that no other thread uses
	explore.Exhaust(t, func(w *explore.World) {
		p, armed := permitPolicy(false), false
		take := p.TryAcquire
		p.TryAcquire = func(s *Synchronizer, n int64) bool {
			if armed && n == faulty {
				panic("faulty policy")
			}
			return take(s, n)
		}
		s := customSubject(p, false).in(w)
		s.lock(s.all)
		w.Stage("faulty", func() {
			if got := panicOf(func() { s.whole.lock(faulty) }); got != "faulty policy" {
				w.Failf("recovered %q, want the policy's panic", got)
			}
		})
		armed = true
		w.Go(s.visitor("next", s.all))
		w.Race()
		s.unlock(s.all)
		w.Join()
		s.checkAtRest()
	})
}
