//go:build lockspan_explore

package explore

import (
	"fmt"
	"math"
	"os"
	"regexp"
	"strings"
)

const (
	soakVariable   = "LOCKSPAN_SOAK"
	replayVariable = "LOCKSPAN_SCHEDULE"
)

// T is the part of testing.T that a search uses.
type T interface {
	Helper()
	Name() string
	Logf(format string, args ...any)
	Fatalf(format string, args ...any)
}

// effort is counted in schedules, not in time, so that every machine explores
// the same ones.
type effort struct {
	// The bound on preemptions is raised while the next is expected to take no more schedules than
	// these: the first up to usualBound, and the second beyond it.
	usualBudget, furtherBudget int

	extra   int // random schedules after a search that has reached usualBound
	samples int // random schedules of a scenario that is too large for that
}

// usualBound is enough preemptions for most bugs.
const usualBound = 2

func chosenEffort() effort {
	if os.Getenv(soakVariable) == "1" {
		return effort{usualBudget: math.MaxInt, furtherBudget: 800_000, extra: 20_000, samples: 200_000}
	}
	return effort{usualBudget: 100_000, furtherBudget: 5_000, extra: 500, samples: 5_000}
}

// affords reports whether to search to bound. It is given the numbers of schedules at the two bounds
// before, and expects the next to grow by the same factor.
func (e effort) affords(bound, before, count int) bool {
	if bound < usualBound {
		return true
	}
	expected := count / before * count
	if bound == usualBound {
		return expected <= e.usualBudget
	}
	return count > before && expected <= e.furtherBudget // if they did not grow, all have been seen
}

// Exhaust runs a small scenario under every schedule with up to two preemptions, and more while their
// number is affordable. It then adds some random schedules, which have no bound. Outside a soak, the
// few largest scenarios stop at one preemption, and get more random schedules instead.
func Exhaust(t T, scenario Scenario) {
	t.Helper()
	s := search{t: t, scenario: scenario}
	defer s.pool.close()
	if s.replayed() {
		return
	}
	// Raising the bound by degrees finds the simplest failure first.
	e := chosenEffort()
	bound, before := 0, 0
	count := s.exhaust(bound)
	for e.affords(bound+1, before, count) {
		bound++
		before = count
		count = s.exhaust(bound)
	}
	random := e.extra
	if bound < usualBound {
		random = e.samples
	}
	s.sample(random)
	t.Logf("explored %d schedules: all %d with up to %d preemptions, and %d random", count+random, count, bound, random)
}

// ExhaustTo runs a scenario under every schedule with up to bound preemptions,
// and returns their number. It adds none and logs nothing, which suits a caller
// that has thousands of scenarios.
func ExhaustTo(t T, bound int, scenario Scenario) (schedules int) {
	t.Helper()
	s := search{t: t, scenario: scenario}
	defer s.pool.close()
	if s.replayed() {
		return 1
	}
	return s.exhaust(bound)
}

// Sample runs a scenario that is too large to exhaust under random schedules.
func Sample(t T, scenario Scenario) {
	t.Helper()
	s := search{t: t, scenario: scenario}
	defer s.pool.close()
	if s.replayed() {
		return
	}
	n := chosenEffort().samples
	s.sample(n)
	t.Logf("explored %d schedules: all random", n)
}

type search struct {
	t        T
	scenario Scenario
	pool     coroutinePool
}

func (s *search) play(w *World) *World {
	w.pool = &s.pool
	w.run(s.scenario)
	s.pool.endRun()
	return w
}

func (s *search) exhaust(bound int) (count int) {
	s.t.Helper()
	d := &depthFirst{bound: bound}
	for more := true; more; more = d.advance() {
		w := s.play(&World{strategy: d})
		if w.failure != "" {
			s.fail(w, fmt.Sprintf("at preemption bound %d", bound))
		}
		if !d.repeated() {
			s.t.Fatalf("the scenario is not deterministic: the same choices led to different steps")
		}
		count++
	}
	return count
}

func (s *search) sample(n int) {
	s.t.Helper()
	steps := 0
	for seed := range uint64(n) {
		w := s.play(&World{strategy: newRandom(seed, steps)})
		if w.failure != "" {
			s.fail(w, fmt.Sprintf("with seed %d", seed))
		}
		steps = w.raceSteps
	}
}

// replayed runs the one schedule that the environment asks for, if any.
func (s *search) replayed() bool {
	s.t.Helper()
	text := os.Getenv(replayVariable)
	if text == "" {
		return false
	}
	choices, err := parseSchedule(text)
	if err != nil {
		s.t.Fatalf("%s: %v", replayVariable, err)
	}
	r := &replay{remaining: choices}
	w := s.play(&World{strategy: r, trace: new(trace)})
	s.t.Logf("steps:\n%v", w.trace)
	if w.failure != "" {
		s.fail(w, "in the replay")
	}
	if len(r.remaining) > 0 {
		s.t.Fatalf("%s does not fit from %v on: it belongs to another scenario, or the code has changed",
			replayVariable, r.remaining)
	}
	return true
}

func (s *search) fail(w *World, how string) {
	s.t.Helper()
	levels := strings.Split(s.t.Name(), "/")
	for i, name := range levels {
		levels[i] = "^" + regexp.QuoteMeta(name) + "$"
	}
	s.t.Fatalf("%s\nFound %s. To replay it step by step:\n%s=%v go test -tags lockspan_explore -run '%s' ./aqs",
		w.failure, how, replayVariable, w.switches, strings.Join(levels, "/"))
}
