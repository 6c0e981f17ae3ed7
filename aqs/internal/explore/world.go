//go:build lockspan_explore

// Package explore runs a concurrent scenario under many schedules.
//
// A scenario's threads are coroutines, so exactly one runs at a time, and
// control changes hands only at the steps that package step marks. A schedule
// is the list of those changes. It determines the whole run, which is what lets
// a failure be replayed.
//
// A run fails if the scenario says so, if a thread panics, if threads remain
// and none can go on (a lost wake-up), or if it never ends (a livelock).
//
// Package aqs searches small scenarios exhaustively, as [Exhaust] says, and
// crowds and generated programs at random. It checks mutual exclusion, conserved permits,
// the order of service, that a context form returns nil exactly when it acquired, and
// that the queue is empty at rest. The tests here plant bugs that the search must catch.
//
// Spinning, real timers, data races, the table of contexts and the collection of a lock
// are not modelled. Nor is arm64's weaker memory ordering, which QEMU does not reproduce
// either: there the locks rely only on sync/atomic being sequentially consistent.
//
// The package is built only with the tag lockspan_explore, and runs only in tests.
package explore

import (
	"fmt"
	"time"

	"github.com/lockspan/lockspan/internal/clock"
)

// Scenario is the body of a run's main thread. It must create all the state
// that it uses, and depend on nothing but the schedule.
//
// A run begins with a set-up, in which a thread keeps control until it blocks.
// Schedules differ only between [World.Race] and [World.Join], so none are
// spent on reaching the state of interest.
type Scenario func(*World)

// World is one run of a scenario. Only its threads may call its methods.
type World struct {
	strategy strategy
	pool     *coroutinePool
	threads  []*thread
	current  *thread
	runnable []int // scratch space for choose

	racing    bool
	observing bool // steps do not count
	steps     int
	raceSteps int
	switches  schedule
	trace     *trace // nil unless replaying

	now       clock.Instant
	clockStep time.Duration
	cleanups  []func()
	failure   string
}

// Go adds a thread.
func (w *World) Go(name string, body func()) {
	w.threads = append(w.threads, &thread{id: len(w.threads), name: name, body: body})
}

// Stage adds a thread and settles. Waiters staged one after another are
// therefore queued in that order.
func (w *World) Stage(name string, body func()) {
	w.Go(name, body)
	w.Settle()
}

// Settle returns once every other thread has finished or is blocked. Only the
// main thread may call it.
func (w *World) Settle() {
	me := w.current
	w.Await(func() bool {
		for _, t := range w.threads {
			if t != me && t.canRun() {
				return false
			}
		}
		return true
	})
}

// Race ends the set-up. Any thread may go first.
func (w *World) Race() {
	w.racing = true
	w.Pause()
}

// Join returns once every other thread has finished, and ends the race.
func (w *World) Join() {
	me := w.current
	w.Await(func() bool {
		for _, t := range w.threads {
			if t != me && !t.finished {
				return false
			}
		}
		return true
	})
	w.racing = false
}

// Step is a point at which the caller may be preempted.
func (w *World) Step() { w.reschedule(false) }

// Pause is a Step at which a switch does not count as a preemption.
func (w *World) Pause() { w.reschedule(true) }

// Await blocks the caller until ready, which must have no effects, is true.
func (w *World) Await(ready func() bool) {
	t := w.current
	t.ready = ready
	w.reschedule(false)
	t.ready = nil
}

// Observe runs f, which must not block, as if it took no steps. A check can
// then look at shared state without adding schedules.
func (w *World) Observe(f func()) {
	was := w.observing
	w.observing = true
	f()
	w.observing = was
}

// SetClockStep makes each reading of the clock d later than the one before. Until
// then time stands still.
func (w *World) SetClockStep(d time.Duration) { w.clockStep = d }

// Now reads the clock.
func (w *World) Now() clock.Instant {
	w.now = w.now.Add(w.clockStep)
	return w.now
}

// Cleanup arranges for f to be called after the run, even one that fails.
func (w *World) Cleanup(f func()) { w.cleanups = append(w.cleanups, f) }

// Failf ends the run as a failure. It does not return.
func (w *World) Failf(format string, args ...any) {
	w.failure = w.current.name + ": " + fmt.Sprintf(format, args...)
	w.current.coroutine.suspend()
}
