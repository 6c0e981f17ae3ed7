package verdict

import (
	"cmp"
	"maps"
	"runtime"
	"slices"
	"time"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace/internal/fact"
	"github.com/lockspan/lockspan/trace/internal/graph"
)

// suspect is a wait that may be a hang, with the path from it that leaves least hope.
type suspect struct {
	graph.Path
	waiter *fact.BlockedWaiter
	since  clock.Instant // nothing on the path has changed since
	tests  []*fact.Test  // that may be to blame, the likeliest first

	testOf map[int64]*fact.Test // by goroutine; all suspects of one check share it
}

func (s *suspect) age() time.Duration { return clock.Now().Sub(s.since) }

// mayBeLeftBehind reports whether s could be waiting for good. One that waits for a permit
// is more like a worker that is idle, and one with a context may be cancelled.
func (s *suspect) mayBeLeftBehind() bool {
	return s.End != graph.Active && !s.ThroughPermits() && !s.waiter.Cancellable
}

func (s *suspect) belongsTo(t *fact.Test) bool {
	return slices.ContainsFunc(s.tests, func(owner *fact.Test) bool { return owner.Within(t) })
}

// suspects follows the waits, and returns those that are wanted, the oldest first.
func (j *Judge) suspects(wanted func(*suspect) bool) (found []*suspect) {
	g := graph.New(j.allWaits())
	if len(g.Waits) == 0 {
		return nil
	}
	testOf := map[int64]*fact.Test{runtimelink.Goroutine(): fact.Tests.Get()}
	fact.Tests.Others(0, func(id int64, t *fact.Test, _ bool) { testOf[id] = t })
	paths := g.NewPathFinder(func(id int64) graph.StackSample {
		if t := testOf[id]; t != nil && t.Goroutine == id && !j.isRunning(t) {
			return graph.HasExited // or it is about to
		}
		return sample(id)
	})

	oldestFirst := func(a, b *fact.BlockedWaiter) int { return cmp.Compare(a.Start, b.Start) }
	for _, w := range slices.SortedFunc(maps.Values(g.Waits), oldestFirst) {
		s := &suspect{Path: paths.Worst(w), waiter: w, since: w.Start, testOf: testOf}
		for _, e := range s.Edges {
			s.since = max(s.since, e.Start, e.At.Since)
		}
		s.tests = append(s.tests, testOf[w.Goroutine])
		for _, id := range s.Goroutines() {
			s.tests = append(s.tests, testOf[id])
		}
		if wanted(s) {
			found = append(found, s)
		}
	}
	return found
}

// sample sees nothing on a Go release whose runtime is not patched.
func sample(goroutine int64) graph.StackSample {
	if !runtimelink.Patched {
		return graph.StackSample{}
	}
	return graph.Sample(goroutine)
}

// findings is what the runtime can prove.
type findings struct {
	leaked map[int64]bool // no live goroutine can reach what these are blocked on
	idle   bool           // no goroutine but the one that asked can run, now or later
}

// holderLeaked reports whether the last holder on the path is blocked for good.
func (f findings) holderLeaked(s *suspect) bool {
	return s.End == graph.Blocked && f.leaked[s.Last().Holder.Goroutine]
}

// place says on whose goroutine a check runs.
type place uint8

const (
	onOwnGoroutine place = iota // the Judge's
	onCaller                    // one of the program's
)

// examine asks the runtime for proof. It also returns the suspects that have not stirred meanwhile.
func (j *Judge) examine(suspects []*suspect, searchLeaks bool, where place) (findings, []*suspect) {
	found := findings{leaked: make(map[int64]bool)}
	if len(suspects) == 0 {
		return found, nil
	}
	if searchLeaks {
		j.lastSearch = clock.Now()
		runtimelink.Leaks(func(id int64) { found.leaked[id] = true })
	}
	// C that has been called may have started a thread, which may call back.
	calledC := runtime.NumCgoCall() != j.cgoCalls
	found.idle = !calledC && runtimelink.Idle() && !j.hasOtherCallers(where)

	later := j.allWaits()
	return found, slices.DeleteFunc(suspects, func(s *suspect) bool { return !graph.StandsIn(s.Edges, later) })
}

func (j *Judge) hasOtherCallers(where place) bool {
	if where == onCaller {
		return j.callers.Load() > 1
	}
	return j.callers.Load() > 0
}
