//go:build lockspan_explore

package aqs

import (
	"context"
	"fmt"
	"testing"

	"github.com/lockspan/lockspan/aqs/internal/core"
	"github.com/lockspan/lockspan/aqs/internal/explore"
)

// crowd races six threads that between them acquire in every way. Its clock
// makes some waiters starve and others not.
func (s *subject) crowd() {
	w := s.w
	w.SetClockStep(core.StarvationLimit / 2)
	twice := func(name string, body func()) { w.Go(name, func() { body(); w.Pause(); body() }) }
	var cancels []context.CancelFunc
	for i, n := range [...]int64{s.all, 1, s.all} {
		ctx, cancel := context.WithCancel(context.Background())
		cancels = append(cancels, cancel)
		w.Go(s.impatient(ctx, fmt.Sprint("impatient", i), n))
	}
	twice(s.visitor("writer", s.all))
	twice(s.visitor("reader", 1))
	twice(s.barger("barger", s.all))
	s.lock(s.all)
	w.Race()
	// The queue is given time to form, or most contexts would end unused.
	w.Await(func() bool { return s.queueLength() >= 2 })
	s.unlock(s.all)
	for _, cancel := range cancels {
		w.Pause()
		cancel()
	}
}

func TestExploreCrowdKeepsEveryInvariant(t *testing.T) {
	exploreKinds(t, explore.Sample, everyKind, func(_ *explore.World, s *subject) { s.crowd() })
}

func TestExploreCrowdEndsEveryReportedWaitWhileDetailChanges(t *testing.T) {
	exploreKinds(t, explore.Sample, []subjectKind{mutexKind, rwMutexKind, fairRWKind, semaphoreKind}, func(w *explore.World, s *subject) {
		l := installLedger(w)
		w.Go("switcher", func() {
			for i, d := range [...]Detail{DetailAll, DetailOff, DetailContention} {
				w.Await(func() bool { return len(s.served) >= i })
				switchDetail(w, d)
			}
		})
		s.crowd()
		w.Join()
		l.checkClosed()
	})
}

func TestExploreBoundedBufferDeliversEveryItem(t *testing.T) {
	const items = 4
	exploreKinds(t, explore.Sample, condKinds, func(w *explore.World, s *subject) {
		w.SetClockStep(core.StarvationLimit / 2)
		ctx, cancel := context.WithCancel(context.Background())
		notFull, notEmpty := NewCond(s.locker), NewCond(s.locker)
		full, delivered := false, 0

		// flip waits for the one slot to be as wanted, and changes it.
		flip := func(ctx context.Context, want bool, mine, theirs *Cond) {
			s.lock(s.all)
			for full != want {
				if !s.await(ctx, mine) {
					ctx = context.Background()
				}
			}
			if full = !full; want {
				delivered++
				theirs.Signal()
				s.unlock(s.all)
			} else {
				s.unlock(s.all)
				theirs.Signal()
			}
		}
		for i, ctx := range [...]context.Context{ctx, context.Background()} {
			w.Go(fmt.Sprint("producer", i), func() {
				for range items / 2 {
					flip(ctx, false, notFull, notEmpty)
				}
			})
			w.Go(fmt.Sprint("consumer", i), func() {
				for range items / 2 {
					flip(ctx, true, notEmpty, notFull)
				}
			})
		}
		w.Go(s.visitor("reader", 1))
		w.Race()
		w.Await(func() bool { return delivered > 0 })
		cancel()
		w.Join()
		if delivered != items || full {
			w.Failf("delivered %d of %d items", delivered, items)
		}
	})
}
