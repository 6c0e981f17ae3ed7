// Package verdict decides which faults in locking fail "lockspan go test", and reports them.
// There are two sorts: waits that will never end (checks.go), and orders of locks that could
// deadlock (order.go).
//
// It runs on a test's goroutine as that test begins and ends, on the collector for lock order,
// and on a goroutine of its own while waits last. All of these hold the Judge's mutex. It reads
// snapshots, and calls into package testing to fail a test.
package verdict

import (
	"fmt"
	"hash/fnv"
	"os"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/lockspan/lockspan/internal/built"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// Judge is the built.Judge. It outlasts the observers that a test may start and stop.
type Judge struct {
	rules    built.Rules
	observer atomic.Pointer[observer] // nil while none is running

	// callers counts the program's goroutines that are inside a method of the Judge. They may be
	// blocked there, and will go on all the same, so the process is not idle while there are any.
	callers atomic.Int32

	checking atomic.Bool // the Judge's own goroutine is running

	mu          sync.Mutex
	running     []*fact.Test      // outer ones first
	runs        map[string]int    // of each top-level test, if there is a seed
	reported    map[string]*fault // by the key of a fault
	failedTests map[*fact.Test]bool
	failedLate  bool            // a failure came too late for package testing to know of it
	budget      clock.DutyCycle // for the work after each test
	checkState
	orderState
}

// Waits is an observer's knowledge of who waits for whom.
type Waits interface{ AllWaits() *fact.Snapshot }

type observer struct {
	Waits
	flush func()
}

type judges struct{}

func init() { built.Judges = judges{} }

func (judges) NewJudge(rules built.Rules) built.Judge {
	probe.ShakeSeed.Store(seedFor(rules.Shake, "", 0))
	j := &Judge{
		rules:       rules,
		runs:        make(map[string]int),
		reported:    make(map[string]*fault),
		failedTests: make(map[*fact.Test]bool),
	}
	j.budget = j.newBudget()
	j.cgoCalls = runtime.NumCgoCall()
	return j
}

// Listener is a [Judge] as an observer sees it. To name the Judge itself would link it into every program.
type Listener interface {
	Use(w Waits, flush func())
	Forget(w Waits)
	Nested(n *fact.Nesting, cycle []*fact.Nesting)
	Watch()
}

var _ Listener = (*Judge)(nil)

// Current returns the process's Judge, or nil.
func Current() Listener {
	j, _ := built.Judging().(Listener)
	return j
}

// Use is for each new observer. flush returns once that has passed on the nestings so far.
func (j *Judge) Use(w Waits, flush func()) { j.observer.Store(&observer{w, flush}) }

// Forget is for an observer that has stopped. The next may have started by then.
func (j *Judge) Forget(w Waits) {
	if o := j.observer.Load(); o != nil && o.Waits == w {
		j.observer.CompareAndSwap(o, nil)
	}
}

func (j *Judge) allWaits() *fact.Snapshot {
	if o := j.observer.Load(); o != nil {
		return o.AllWaits()
	}
	return new(fact.Snapshot)
}

// locked runs f under the mutex for one of the program's goroutines, with lock order judged up to now.
func (j *Judge) locked(f func()) {
	j.callers.Add(1)
	defer j.callers.Add(-1)
	if o := j.observer.Load(); o != nil {
		o.flush()
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	f()
}

// seedFor gives each run of a test its own seed, whichever other tests are run.
func seedFor(seed uint64, test string, run int) uint64 {
	if seed == 0 {
		return 0
	}
	h := fnv.New64a()
	_, _ = fmt.Fprintln(h, run, seed, test) // it cannot fail
	return h.Sum64() | 1
}

// Begins implements built.Judge.
func (j *Judge) Begins(test built.Test) (ends func()) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	t := &fact.Test{Test: test, Parent: fact.Tests.Get(), Goroutine: runtimelink.Goroutine(), Began: clock.Now()}
	alone := false
	j.locked(func() {
		if t.Parent == nil && j.rules.Shake != 0 {
			j.runs[t.Name()]++
			probe.ShakeSeed.Store(seedFor(j.rules.Shake, t.Name(), j.runs[t.Name()]))
		}
		alone = len(j.running) == 0
		j.running = append(j.running, t)
	})
	if alone && j.observer.Load() == nil { // an earlier test has stopped an observer of its own
		j.rules.Restart()
	}
	fact.Tests.Set(t)
	return func() { j.ends(t) }
}

// ends makes no check after a subtest, which may leave things to its parent.
func (j *Judge) ends(t *fact.Test) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	if t.Parent == nil {
		j.settle(t)
	}
	j.locked(func() {
		if t.Parent == nil {
			j.checkAfter(t)
		}
		j.running = slices.DeleteFunc(j.running, func(other *fact.Test) bool { return other.Within(t) })
	})
}

// Exits implements built.Judge.
func (j *Judge) Exits() (failed bool) {
	j.locked(func() {
		j.checkAtExit()
		failed = len(j.reported) > 0
		if j.failedLate {
			fmt.Println("FAIL")
		}
	})
	return failed
}

func (j *Judge) isRunning(t *fact.Test) bool { return slices.Contains(j.running, t) }

// testToFail picks one among the tests of a fault's goroutines, any of which may be nil.
// It prefers one that is still running, and returns nil if there is none.
func (j *Judge) testToFail(tests []*fact.Test) *fact.Test {
	for _, t := range tests {
		for ; t != nil; t = t.Parent {
			if j.isRunning(t) {
				return t
			}
		}
	}
	for _, t := range tests {
		if t != nil {
			return t
		}
	}
	// A timer's goroutine belongs to no test. If only one is running, it will be that one's.
	parallel := slices.ContainsFunc(j.running, func(t *fact.Test) bool { return !t.Within(j.running[0]) })
	if len(j.running) == 0 || parallel {
		return nil
	}
	return j.running[0]
}

// fail reports f, and fails t, which may be nil. A fault that has had a report gets only a reminder.
func (j *Judge) fail(f *fault, t *fact.Test) {
	text := f.text(j.rules.Shake)
	if before := j.reported[f.key]; before != nil {
		if before.hangs && (t == nil || j.failedTests[t]) {
			return
		}
		text = f.reminder(t)
	}
	j.reported[f.key] = f
	switch {
	case t == nil:
		fmt.Fprint(os.Stderr, text)
		j.failedLate = true
	case j.isRunning(t):
		t.Print(text)
		t.Fail()
	default:
		t.Overrule(text)
		for outer := t.Parent; outer != nil && !j.failedTests[outer]; outer = outer.Parent {
			outer.Overrule("")
		}
		j.failedLate = true
	}
	for ; t != nil; t = t.Parent {
		j.failedTests[t] = true
	}
}

// giveUp ends the output of the failed tests that are still running.
func (j *Judge) giveUp() {
	for _, t := range slices.Backward(j.running) {
		if j.failedTests[t] {
			t.GiveUp()
		}
	}
}

// abort ends the process. It runs none of the program's code, which may be stuck too.
func (j *Judge) abort() {
	j.giveUp()
	fmt.Fprintln(os.Stderr, "lockspan: the remaining tests were not run")
	syscall.Exit(1)
}
