//go:build lockspan_explore

package aqs

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/lockspan/lockspan/aqs/internal/explore"
)

// stageQueue queues a waiter for each letter, and cancels those marked x. They
// have yet to notice, so the race decides when each does.
func (s *subject) stageQueue(pattern string) (names []string) {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	for i, letter := range pattern {
		name := fmt.Sprintf("%c%d", letter, i+1)
		if names = append(names, name); letter == 'x' {
			s.w.Stage(s.impatient(ctx, name, s.all))
		} else {
			s.w.Stage(s.visitor(name, s.all))
		}
	}
	return names
}

func TestExploreCancelInAnyPositionRacingAReleaseLosesNobody(t *testing.T) {
	for _, pattern := range strings.Fields("x xw wx xx wxw xxw wxx xwx") {
		kinds := []subjectKind{mutexKind}
		if len(pattern) < 3 {
			kinds = append(kinds, rwMutexKind, fairSemaphoreKind, customKind)
		}
		t.Run(pattern, func(t *testing.T) {
			exploreKinds(t, explore.Exhaust, kinds, func(w *explore.World, s *subject) {
				s.lock(s.all)
				names := s.stageQueue(pattern)
				w.Race()
				s.unlock(s.all)
				w.Join()
				s.expectOrder(names...)
			})
		})
	}
}

func TestExploreAdjacentCancelsLeaveOnlyTheOthersQueued(t *testing.T) {
	for _, pattern := range strings.Fields("xxx wxxw xxxw") {
		t.Run(pattern, func(t *testing.T) {
			exploreKinds(t, explore.Exhaust, []subjectKind{mutexKind}, func(w *explore.World, s *subject) {
				s.lock(s.all)
				s.stageQueue(pattern)
				w.Race()
				w.Settle()
				linked, want := 0, strings.Count(pattern, "w")
				if q := s.queues.of(s.policy); q != nil {
					for range q.Waiters.All {
						linked++
					}
				}
				if linked != want || s.queueLength() != want {
					w.Failf("%d nodes are linked and %d counted, for %d waiters", linked, s.queueLength(), want)
				}
				s.unlock(s.all)
			})
		})
	}
}

func TestExploreArrivalBehindACancellingTailIsServed(t *testing.T) {
	exploreKinds(t, explore.Exhaust, []subjectKind{mutexKind, rwMutexKind}, func(w *explore.World, s *subject) {
		s.lock(s.all)
		s.stageQueue("x")
		w.Go(s.visitor("arrival", s.all))
		w.Race()
		s.unlock(s.all)
	})
}

func TestExploreCancelAtAnyMomentFailsExactlyWhenNotHeld(t *testing.T) {
	exploreKinds(t, explore.Exhaust, everyKind, func(w *explore.World, s *subject) {
		ctx, cancel := context.WithCancel(context.Background())
		s.lock(s.all)
		w.Go(s.impatient(ctx, "waiter", s.all))
		w.Go("canceller", cancel)
		w.Race()
		s.unlock(s.all)
	})
}

func TestExploreStarvingWaiterThatCancelsBlocksNobody(t *testing.T) {
	exploreKinds(t, explore.Exhaust, handOffKinds, func(w *explore.World, s *subject) {
		ctx, cancel := context.WithCancel(context.Background())
		s.lock(s.all)
		w.Stage(s.impatient(ctx, "starving", s.all))
		s.starve()
		cancel()
		w.Race()
		s.unlock(s.all)
		if s.try(s.all) {
			s.use("greedy", s.all)
		}
	})
}
