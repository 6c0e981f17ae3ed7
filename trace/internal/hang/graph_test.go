package hang

import (
	"testing"
	"time"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// Work that is quadratic in this many waits does not end within a test's timeout.
const manyWaits = 50_000

const later = clock.Instant(time.Minute)

// waitsBehind has each goroutine from 1 to n wait for a lock of its own, which the given others read.
func waitsBehind(n int64, holders func(goroutine int64) []int64) *fact.Survey {
	survey := &fact.Survey{Blockers: make(map[int64]*fact.Sleeper)}
	for goroutine := int64(1); goroutine <= n; goroutine++ {
		addWait(survey, goroutine, clock.Instant(goroutine), holders(goroutine)...)
	}
	return survey
}

func addWait(survey *fact.Survey, goroutine int64, start clock.Instant, holders ...int64) *fact.Scene {
	scene := &fact.Scene{Lock: new(probe.Lock), Waiting: 1, Oldest: start}
	scene.Lock.SetKind(probe.RWMutex)
	for _, holder := range holders {
		scene.Holders = append(scene.Holders, &fact.Holder{Actor: fact.Actor{Goroutine: holder}, Shared: true})
	}
	s := &fact.Sleeper{Scene: scene, Turns: 1}
	s.Goroutine, s.Lock, s.Start = goroutine, scene.Lock, start
	survey.Scenes = append(survey.Scenes, scene)
	survey.Blockers[goroutine] = s
	return scene
}

func longChain() *fact.Survey {
	return waitsBehind(manyWaits, func(goroutine int64) []int64 { return []int64{goroutine + 1} })
}

func never(*fact.Scene) bool { return false }

func TestLongChainHasNoCycleAndFewStallsOfWhichOneShowsItsEnd(t *testing.T) {
	survey := longChain()
	if cycles := Cycles(survey, later); len(cycles) > 0 {
		t.Errorf("%d cycles", len(cycles))
	}
	stalls := Stalls{After: time.Second}
	due := stalls.Due(survey, nil, later, never).Due
	end, shown := survey.Scenes[manyWaits-1], false
	for _, s := range due {
		chain := Chain(survey, s)
		shown = shown || s == end || len(chain) > 0 && chain[len(chain)-1].Scene == end
	}
	if !shown || len(due) > 4 {
		t.Errorf("%d stalls; the end is shown: %v", len(due), shown)
	}
}

func TestLongCyclesThroughOneAnotherAreNotAllListed(t *testing.T) {
	survey := waitsBehind(manyWaits, func(goroutine int64) []int64 { return []int64{goroutine + 1, 1} })
	addWait(survey, 2*manyWaits, 1, 2*manyWaits)
	cycles := Cycles(survey, later)
	if len(cycles) > MaxChain+2 || len(cycles[0]) != manyWaits || cycles[len(cycles)-1][0].Goroutine != 2*manyWaits {
		t.Errorf("%d cycles, the first of length %d", len(cycles), len(cycles[0]))
	}
}

func TestOnlyOneTrailGoesAllAlongALongChain(t *testing.T) {
	survey := longChain()
	tracker := Tracker{Survey: survey, Look: func(int64) Sighting { return Sighting{Exited: true} }}
	if first := tracker.Follow(survey.Blockers[1]); first.End != Exited || len(first.Edges) != manyWaits {
		t.Errorf("the first has %d edges, and ends in %v", len(first.Edges), first.End)
	}
	for goroutine := int64(2); goroutine <= manyWaits; goroutine += 100 {
		if trail := tracker.Follow(survey.Blockers[goroutine]); len(trail.Edges) > MaxChain+1 {
			t.Fatalf("that of goroutine %d has %d edges", goroutine, len(trail.Edges))
		}
	}
}

func TestStallsThatAreAlikeAreBoundedAndALaterOneIsStillReported(t *testing.T) {
	const holder, locks = 5000, 1000
	survey := waitsBehind(locks, func(int64) []int64 { return []int64{holder} })
	stalls := Stalls{After: time.Second}
	first := stalls.Due(survey, nil, later, never)
	if len(first.Due) != maxAlike || first.Omitted != locks-maxAlike {
		t.Errorf("%d are due and %d omitted", len(first.Due), first.Omitted)
	}
	for _, s := range first.Due {
		stalls.Reported(s, later)
	}

	newest := addWait(survey, locks+1, later, holder)
	if r := stalls.Due(survey, nil, later, never); len(r.Due) > 0 || r.Next != later.Add(time.Second) {
		t.Errorf("before its time, %d are due and the next at %v", len(r.Due), r.Next)
	}
	if r := stalls.Due(survey, nil, later.Add(time.Second), never); len(r.Due) != 1 || r.Due[0] != newest || r.Omitted != 0 {
		t.Errorf("at its time, %d are due and %d omitted", len(r.Due), r.Omitted)
	}
}
