//go:build lockspan_explore

package aqs

import (
	"context"
	"testing"

	"github.com/lockspan/lockspan/aqs/internal/explore"
)

// waitLedger checks that each wait that hooks see begin has exactly one end,
// and that they see nothing of any other wait.
type waitLedger struct {
	w      *explore.World
	open   map[waitIdentity]bool
	begun  int
	remove func()
}

// waitIdentity includes the lock because a Cond's waiter is in two waits.
type waitIdentity struct {
	lock      *Handle
	goroutine int64
}

func installLedger(w *explore.World) *waitLedger {
	l := &waitLedger{w: w, open: make(map[waitIdentity]bool)}
	during := func(e Event) { l.record(e, true, true) }
	end := func(e Event) { l.record(e, true, false) }
	l.remove = AddHooks(Hooks{
		AddWaiter: func(e Event) { l.begun++; l.record(e, false, true) },
		Park:      during, Unpark: during, Signal: during,
		Acquired: end, CancelAcquire: end,
		Released: func(Event) { w.Step() },
	})
	w.Cleanup(l.remove)
	return l
}

func (l *waitLedger) record(e Event, before, after bool) {
	if !e.Queued {
		return
	}
	id := waitIdentity{e.Lock, e.Goroutine}
	if l.open[id] != before {
		l.w.Failf("a %s event is out of turn: wait open is %t, want %t", e.Lock.Kind(), l.open[id], before)
	}
	l.open[id] = after
}

func (l *waitLedger) checkClosed() {
	for id, open := range l.open {
		if open {
			l.w.Failf("a wait on a %s had an AddWaiter and no end", id.lock.Kind())
		}
	}
}

func switchDetail(w *explore.World, d Detail) {
	previous := SetDetail(d)
	w.Cleanup(func() { SetDetail(previous) })
}

func TestExploreEveryReportedWaitEndsOnceWhenHooksAreSwitched(t *testing.T) {
	switches := []struct {
		name  string
		apply func(*subject, *waitLedger) *waitLedger
	}{
		{"replaced", func(s *subject, l *waitLedger) *waitLedger { l.remove(); s.w.Step(); return installLedger(s.w) }},
		{"process_off", func(s *subject, l *waitLedger) *waitLedger { switchDetail(s.w, DetailOff); return l }},
		{"process_all", func(s *subject, l *waitLedger) *waitLedger { switchDetail(s.w, DetailAll); return l }},
		{"lock_all_then_off", func(s *subject, l *waitLedger) *waitLedger {
			s.setDetail(DetailAll)
			s.setDetail(DetailOff)
			return l
		}},
	}
	for _, change := range switches {
		t.Run(change.name, func(t *testing.T) {
			exploreKinds(t, explore.Exhaust, []subjectKind{mutexKind}, func(w *explore.World, s *subject) {
				ctx, cancel := context.WithCancel(context.Background())
				before := installLedger(w)
				s.lock(s.all)
				w.Stage(s.impatient(ctx, "impatient", s.all))
				w.Go(s.visitor("arriving", s.all))
				cancel()
				w.Race()
				after := change.apply(s, before)
				s.unlock(s.all)
				w.Join()
				if before.begun == 0 {
					w.Failf("the staged wait was not reported")
				}
				before.checkClosed()
				after.checkClosed()
			})
		})
	}
}

func TestExploreEveryReportedCondWaitEndsOnceWhenHooksAreRemoved(t *testing.T) {
	exploreKinds(t, explore.Exhaust, mainCondKinds, func(w *explore.World, s *subject) {
		ctx, cancel := context.WithCancel(context.Background())
		l, c := installLedger(w), NewCond(s.locker)
		w.Stage(s.sleeper(ctx, "waiter", c))
		w.Go("remover", l.remove)
		cancel()
		w.Race()
		s.lock(s.all)
		c.Signal()
		s.unlock(s.all)
		w.Join()
		if l.begun == 0 {
			w.Failf("the staged wait was not reported")
		}
		l.checkClosed()
	})
}
