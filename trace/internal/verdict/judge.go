// Package verdict decides which faults in locking fail "lockspan go test", and reports them.
//
// It runs on a test's goroutine as that test begins and ends, on the collector for lock order,
// and on a goroutine of its own while waits last. All of these hold the Judge's mutex.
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
	"time"

	"github.com/lockspan/lockspan/internal/built"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// Judge is the built.Judge. It outlasts the observers that a test may start and stop.
type Judge struct {
	rules  built.Rules
	source atomic.Pointer[source]

	// visitors counts the program's goroutines that are in a method. They may be blocked
	// there, and will go on all the same.
	visitors atomic.Int32
	watching atomic.Bool

	mu        sync.Mutex
	running   []*fact.Test      // outer ones first
	runs      map[string]int    // of each top-level test, if there is a seed
	reported  map[string]*fault // by the key of a fault
	guilty    map[*fact.Test]bool
	failed    bool
	overruled bool            // a failure came too late for package testing to know of it
	budget    clock.DutyCycle // for the work after each test
	hangs
	orders
}

// Waits is an observer's knowledge of who waits for whom.
type Waits interface{ Sleepers() *fact.Survey }

type source struct {
	Waits
	flush func()
}

func init() {
	built.NewJudge = func(r built.Rules) built.Judge {
		probe.ShakeSeed.Store(seedFor(r.Shake, "", 0))
		j := &Judge{rules: r, runs: make(map[string]int), reported: make(map[string]*fault), guilty: make(map[*fact.Test]bool)}
		j.budget = clock.DutyCycle{OneIn: settleShare / j.slowdown(), Burst: settleBudget * time.Duration(j.slowdown())}
		j.cgoCalls = runtime.NumCgoCall()
		return j
	}
}

// Current returns the process's Judge, or nil.
func Current() *Judge {
	j, _ := built.Judging().(*Judge)
	return j
}

// Use is for each new observer. flush returns once that has passed on the nestings so far.
func (j *Judge) Use(w Waits, flush func()) { j.source.Store(&source{w, flush}) }

// Forget is for an observer that has stopped. The next may have started by then.
func (j *Judge) Forget(w Waits) {
	if s := j.source.Load(); s != nil && s.Waits == w {
		j.source.CompareAndSwap(s, nil)
	}
}

func (j *Judge) sleepers() *fact.Survey {
	if s := j.source.Load(); s != nil {
		return s.Sleepers()
	}
	return new(fact.Survey)
}

// visit runs f for one of the program's goroutines, with lock order judged up to now.
func (j *Judge) visit(f func()) {
	j.visitors.Add(1)
	defer j.visitors.Add(-1)
	if s := j.source.Load(); s != nil {
		s.flush()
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
	j.visit(func() {
		if t.Parent == nil && j.rules.Shake != 0 {
			j.runs[t.Name()]++
			probe.ShakeSeed.Store(seedFor(j.rules.Shake, t.Name(), j.runs[t.Name()]))
		}
		j.running, alone = append(j.running, t), len(j.running) == 0
	})
	if alone && j.source.Load() == nil { // an earlier test has stopped an observer of its own
		j.rules.Restart()
	}
	fact.Tests.Set(t)
	return func() { j.ends(t) }
}

// ends does not look after a subtest, which may leave things to its parent.
func (j *Judge) ends(t *fact.Test) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	if t.Parent == nil {
		j.settle(t)
	}
	j.visit(func() {
		if t.Parent == nil {
			j.lookAfter(t)
		}
		j.running = slices.DeleteFunc(j.running, func(other *fact.Test) bool { return other.Within(t) })
	})
}

// Exits implements built.Judge.
func (j *Judge) Exits() (failed bool) {
	j.visit(func() {
		j.lookAtExit()
		failed = j.failed
		if j.overruled {
			fmt.Println("FAIL")
		}
	})
	return failed
}

// blame picks the guilty one among the tests of a fault's goroutines, which may be nil.
func (j *Judge) blame(tests []*fact.Test) *fact.Test {
	for _, t := range tests {
		for ; t != nil; t = t.Parent {
			if slices.Contains(j.running, t) {
				return t
			}
		}
	}
	if i := slices.IndexFunc(tests, func(t *fact.Test) bool { return t != nil }); i >= 0 {
		return tests[i]
	}
	// A timer's goroutine belongs to no test.
	if len(j.running) > 0 && !slices.ContainsFunc(j.running, func(t *fact.Test) bool { return !t.Within(j.running[0]) }) {
		return j.running[0]
	}
	return nil
}

// convict reports f unless that has been done, and fails t, which may be nil.
func (j *Judge) convict(f *fault, t *fact.Test) {
	text := f.text(j.rules.Shake)
	if before := j.reported[f.key]; before != nil {
		if before.hangs && (t == nil || j.guilty[t]) {
			return
		}
		text = f.reminder(t)
	}
	j.reported[f.key], j.failed = f, true
	switch {
	case t == nil:
		fmt.Fprint(os.Stderr, text)
		j.overruled = true
	case slices.Contains(j.running, t):
		t.Print(text)
		t.Fail()
	default:
		t.Overrule(text)
		for outer := t.Parent; outer != nil && !j.guilty[outer]; outer = outer.Parent {
			outer.Overrule("")
		}
		j.overruled = true
	}
	for ; t != nil; t = t.Parent {
		j.guilty[t] = true
	}
}

// giveUp ends the output of the guilty tests that are still running.
func (j *Judge) giveUp() {
	for _, t := range slices.Backward(j.running) {
		if j.guilty[t] {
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
