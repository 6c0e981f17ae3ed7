//go:build lockspan_explore

package aqs

import (
	"context"
	"testing"

	"github.com/lockspan/lockspan/aqs/internal/core"
	"github.com/lockspan/lockspan/aqs/internal/explore"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/probe"
)

// releaseWatcher is an observer that only sees releases.
type releaseWatcher func(*probe.Event)

func (releaseWatcher) Span(context.Context) probe.Span   { return nil }
func (releaseWatcher) Queued(probe.Points, *probe.Event) {}

func (releaseWatcher) SpanIfSafe(context.Context) probe.Span { return nil }

func (releaseWatcher) Request(int64) probe.Span { return nil }

func (f releaseWatcher) Unqueued(points probe.Points, e probe.Event) {
	if points == probe.Released {
		f(&e)
	}
}

// A stamp that a release carries must be later than the previous holder's time, or
// the releaser would be blamed for that.
func TestExploreStampNeverReachesBackIntoAnEarlierHold(t *testing.T) {
	exploreKinds(t, explore.Exhaust, []subjectKind{mutexKind, rwMutexKind}, func(w *explore.World, s *subject) {
		w.SetClockStep(core.LongHold)
		var mainHeldUntil clock.Instant
		barger := int64(0)
		w.Cleanup(probe.Attach(releaseWatcher(func(e *probe.Event) {
			if e.Holder == barger && e.Since != 0 && e.Since < mainHeldUntil {
				w.Failf("the barger is blamed from %d, and its predecessor held until %d", e.Since, mainHeldUntil)
			}
		})))
		s.lock(s.all)
		w.Go(s.visitor("waiter", s.all))
		w.Race()
		mainHeldUntil = w.Now()
		s.unlock(s.all)
		w.Go("barger", func() {
			if s.try(s.all) {
				w.Observe(func() { barger = s.word().Holder() })
				w.Pause()
				s.unlock(s.all)
			}
		})
		w.Pause()
	})
}

func TestExploreBargerAfterALongHoldIsTimedThoughTheWaiterIsAwake(t *testing.T) {
	exploreKinds(t, explore.Exhaust, []subjectKind{mutexKind, reentrantKind}, func(w *explore.World, s *subject) {
		w.SetClockStep(core.LongHold)
		timedReleases := 0
		w.Cleanup(probe.Attach(releaseWatcher(func(e *probe.Event) {
			if e.Since != 0 {
				timedReleases++
			}
		})))
		s.lock(s.all)
		w.Stage(s.visitor("waiter", s.all))
		w.Race()
		s.unlock(s.all)
		if s.try(s.all) {
			overtook := len(s.served) == 0
			if s.unlock(s.all); overtook && timedReleases < 2 {
				w.Failf("a barger's hold was not timed")
			}
		}
	})
}
