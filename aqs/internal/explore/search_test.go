//go:build lockspan_explore && go1.25

package explore

import (
	"fmt"
	"regexp"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/lockspan/lockspan/aqs/internal/step"
)

// report is a T that keeps what a search says.
type report struct{ log, failure string }

func (*report) Helper()                           {}
func (*report) Name() string                      { return "TestOuter/inner(1)" }
func (r *report) Logf(format string, args ...any) { r.log += fmt.Sprintf(format, args...) }

func (r *report) Fatalf(format string, args ...any) {
	r.failure = fmt.Sprintf(format, args...)
	runtime.Goexit()
}

func outcome(search func(T, Scenario), scenario Scenario) *report {
	r := new(report)
	var wg sync.WaitGroup
	wg.Go(func() { search(r, scenario) })
	wg.Wait()
	return r
}

// lostUpdate fails only if a thread is preempted between its two steps.
func lostUpdate(w *World) {
	var n step.Int64
	for _, name := range []string{"a", "b", "c"} {
		w.Go(name, func() { n.Store(n.Load() + 1) })
	}
	w.Race()
	w.Join()
	if got := n.Load(); got != 3 {
		w.Failf("counted %d", got)
	}
}

func TestExploreReachesEveryInterleavingWithinTheBound(t *testing.T) {
	// Two threads of three steps interleave in 20 ways, which fall into these
	// classes by their number of preemptions.
	for bound, want := range []int{2, 2 + 4, 2 + 4 + 8, 2 + 4 + 8 + 4, 20} {
		seen := make(map[string]bool)
		s := search{t: t, scenario: func(w *World) {
			order := ""
			for _, name := range []string{"a", "b"} {
				w.Go(name, func() {
					for range 3 {
						w.Step()
						order += name
					}
				})
			}
			w.Race()
			w.Join()
			seen[order] = true
		}}
		s.exhaust(bound)
		s.pool.close()
		if len(seen) != want {
			t.Errorf("bound %d reached %d interleavings, want %d", bound, len(seen), want)
		}
	}
}

func TestExploreToABoundCountsItsRunsAndGoesNoFurther(t *testing.T) {
	runs, count := 0, 0
	got := outcome(func(t T, s Scenario) { count = ExhaustTo(t, 0, s) }, func(w *World) {
		runs++
		lostUpdate(w)
	})
	if *got != (report{}) || count != runs || runs < 2 {
		t.Errorf("counted %d of %d runs and said %+v, want all of several and silence", count, runs, *got)
	}
}

func TestExploreFailurePrintsACommandThatReplaysIt(t *testing.T) {
	command := regexp.MustCompile(`(?m)^LOCKSPAN_SCHEDULE=(\S+) go test -tags lockspan_explore -run '(.*)' ./aqs$`)
	toOne := func(t T, s Scenario) { ExhaustTo(t, 1, s) }
	for name, search := range map[string]func(T, Scenario){"Exhaust": Exhaust, "ExhaustTo": toOne, "Sample": Sample} {
		t.Run(name, func(t *testing.T) {
			found := outcome(search, lostUpdate).failure
			match := command.FindStringSubmatch(found)
			if match == nil || match[2] != `^TestOuter$/^inner\(1\)$` {
				t.Fatalf("no command for this test in %q", found)
			}
			t.Setenv(replayVariable, match[1])
			again := outcome(search, lostUpdate)
			problem, _, _ := strings.Cut(found, "\n")
			if !strings.HasPrefix(again.failure, problem+"\n") || !strings.Contains(again.failure, match[0]) {
				t.Errorf("the replay gave %q, want the same failure and schedule as %q", again.failure, found)
			}
			if !strings.Contains(again.log, "search_test.go:") {
				t.Errorf("the replay did not list its steps: %q", again.log)
			}
		})
	}
}

func TestExploreReplayRunsOnlyTheGivenSchedule(t *testing.T) {
	for text, want := range map[string]string{defaultSchedule: "", "999:1": "does not fit", "1:9": "does not fit", "one": "not step:thread"} {
		t.Setenv(replayVariable, text)
		if got := outcome(Exhaust, lostUpdate).failure; !strings.Contains(got, want) || (got == "") != (want == "") {
			t.Errorf("schedule %q gave %q, want %q", text, got, want)
		}
	}
}

func TestExploreNamesEachKindOfFailure(t *testing.T) {
	runs := 0
	for want, body := range map[string]func(*World){
		"deadlock: nothing will wake main, faulty": func(*World) { step.Block(func() bool { return false }) },
		"faulty: panic: broken":                    func(*World) { panic("broken") },
		"faulty: livelock": func(*World) {
			for {
				step.Yield()
			}
		},
		"not deterministic": func(w *World) {
			runs++
			for range 3 - runs%3 {
				w.Pause()
			}
		},
	} {
		cleaned := false
		got := outcome(Exhaust, func(w *World) {
			w.Cleanup(func() { cleaned = true })
			w.Go("faulty", func() { body(w) })
			w.Race()
			w.Pause()
			w.Join()
		}).failure
		if !strings.Contains(got, want) || !cleaned {
			t.Errorf("got %q and cleaned = %t, want %q and true", got, cleaned, want)
		}
	}
}

func TestExploreControlsTheClockOfItsOwnThreadsOnly(t *testing.T) {
	Exhaust(t, func(w *World) {
		stopped := step.Now()
		w.SetClockStep(time.Hour)
		if got := step.Now().Sub(stopped); got != time.Hour {
			w.Failf("a clock step of an hour took %v", got)
		}
		outside := make(chan bool)
		go func() { outside <- step.Exploring() }()
		if <-outside {
			w.Failf("the scheduler took charge of another goroutine")
		}
	})
	if step.Exploring() {
		t.Error("the scheduler is still in charge")
	}
}
