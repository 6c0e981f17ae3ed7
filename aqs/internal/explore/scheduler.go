//go:build lockspan_explore

package explore

import (
	"fmt"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/lockspan/lockspan/aqs/internal/step"
)

// maxSteps is many times the length of any run that makes progress. Schedules
// need not be fair: lock-free code never waits by spinning.
const maxSteps = 50_000

// strategy makes the choices of one run.
type strategy interface {
	// mayPreempt reports whether to consider a switch at a step where the
	// running thread could go on. Steps are counted from the start of the race.
	mayPreempt(step int) bool

	// pick returns one of threads. The running thread is first if it can go on,
	// and preempts says whether choosing another counts as a preemption.
	pick(step int, threads []int, preempts bool) int
}

type thread struct {
	id        int
	name      string
	body      func()
	coroutine *coroutine  // nil until it first runs
	ready     func() bool // nil unless it is in Await
	finished  bool
}

func (t *thread) canRun() bool { return !t.finished && (t.ready == nil || t.ready()) }

// run plays the scenario once. After a failure the threads stay suspended for
// good: unwinding them would run deferred lock code on a broken lock.
func (w *World) run(scenario Scenario) {
	w.Go("main", func() { scenario(w) })
	w.current = w.threads[0]
	for w.current != nil && w.failure == "" {
		t := w.current
		if t.coroutine == nil {
			t.coroutine = w.pool.get(func() { w.live(t) })
		}
		t.coroutine.resume()
		if t.finished {
			w.pool.put(t.coroutine)
		}
	}
	step.Detach()
	for _, cleanup := range slices.Backward(w.cleanups) {
		cleanup()
	}
}

// live is the whole life of a thread, on its coroutine.
func (w *World) live(t *thread) {
	defer func() {
		if v := recover(); v != nil {
			w.failure = fmt.Sprintf("%s: panic: %v\n%s", t.name, v, debug.Stack())
		}
	}()
	step.Attach(w)
	t.body()
	t.finished = true
	w.current = w.choose(true)
}

// reschedule runs on the current thread, so that the usual outcome, carrying
// on, costs no switch of coroutines.
func (w *World) reschedule(voluntary bool) {
	if w.observing {
		return
	}
	t := w.current
	w.steps++
	if w.steps > maxSteps {
		w.Failf("livelock: still running after %d steps", maxSteps)
	}
	w.current = w.choose(voluntary)
	if w.current != t {
		t.coroutine.suspend()
		step.Attach(w)
	}
	if w.trace != nil {
		w.trace.record(t.name)
	}
}

// choose returns the thread to run next, or nil if the run is over.
func (w *World) choose(voluntary bool) *thread {
	w.observing = true
	defer func() { w.observing = false }()
	if w.racing {
		w.raceSteps++
	}
	threads := w.runnable[:0]
	goesOn := w.current.canRun()
	if goesOn {
		maySwitch := w.racing && (voluntary || w.strategy.mayPreempt(w.raceSteps))
		if !maySwitch {
			return w.current
		}
		threads = append(threads, w.current.id)
	}
	for _, t := range w.threads {
		if t != w.current && t.canRun() {
			threads = append(threads, t.id)
		}
	}
	w.runnable = threads
	switch {
	case len(threads) == 0:
		w.detectDeadlock()
		return nil
	case len(threads) == 1 || !w.racing:
		return w.threads[threads[0]]
	}
	id := w.strategy.pick(w.raceSteps, threads, goesOn && !voluntary)
	if id != threads[0] {
		w.switches = append(w.switches, choice{w.raceSteps, id})
	}
	return w.threads[id]
}

func (w *World) detectDeadlock() {
	var blocked []string
	for _, t := range w.threads {
		if !t.finished {
			blocked = append(blocked, t.name)
		}
	}
	if blocked != nil {
		w.failure = "deadlock: nothing will wake " + strings.Join(blocked, ", ")
	}
}
