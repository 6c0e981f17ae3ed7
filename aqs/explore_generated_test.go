//go:build lockspan_explore

package aqs_test

import (
	"fmt"
	"math"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/aqs/internal/explore"
	"github.com/lockspan/lockspan/internal/testrun"
)

// exploredSubject is a kind of lock in some first state. It is given every
// program that it can run.
type exploredSubject struct {
	name       string
	build      func(*explore.World) exploredLock
	maxReaders int
	owned      bool // holds cannot be handed on
	reusable   bool // an idle one may be zeroed or copied
	spread     bool // its stripes are open for the set-up, and opened again for the race
	fewerOps   int  // saves effort on one that shares most of its code with another
}

var exploredSubjects = []exploredSubject{
	{name: "Mutex", reusable: true, build: func(*explore.World) exploredLock { return new(aqs.Mutex) }},
	{name: "RWMutex", maxReaders: math.MaxInt, reusable: true, build: func(*explore.World) exploredLock { return new(aqs.RWMutex) }},
	{name: "SpreadRWMutex", maxReaders: math.MaxInt, reusable: true, spread: true, build: func(*explore.World) exploredLock { return aqs.NewSpreadRWMutex() }},
	{name: "StarvingMutex", reusable: true, build: func(w *explore.World) exploredLock {
		w.SetClockStep(time.Millisecond) // every waiter that loses is owed a hand-off
		return new(aqs.Mutex)
	}},
	{name: "Semaphore", maxReaders: 2, build: func(*explore.World) exploredLock { return twoPermits{aqs.NewSemaphore(2)} }},
	{name: "FairSemaphore", maxReaders: 2, fewerOps: 1, build: func(*explore.World) exploredLock { return twoPermits{aqs.NewFairSemaphore(2)} }},
	{name: "ReentrantLock", owned: true, build: func(*explore.World) exploredLock { return new(aqs.ReentrantLock) }},
	{name: "ReentrantRWLock", maxReaders: math.MaxInt, owned: true, build: func(*explore.World) exploredLock { return new(aqs.ReentrantRWLock) }},
}

// programFamily is each of its set-ups followed by each race that its words can
// spell. All words in all places would be too many, so each family has a theme.
type programFamily struct {
	name, words  string
	setUps       []string
	threads      int
	ops, soakOps int  // at most, in the race, over all threads
	reuses       int  // zeroings and copies in each program
	balanced     bool // only programs that leave no hold
}

var programFamilies = []programFamily{
	{
		name: "Pairs", threads: 2, ops: 3, soakOps: 3,
		words:  "lock unlock trylock lockctx rlock runlock tryrlock rlockctx cancel",
		setUps: []string{"", "a:lock", "a:rlock"},
	},
	{
		name: "Queued", threads: 3, ops: 2, soakOps: 3,
		words: "lock unlock trylock rlock runlock tryrlock cancel",
		setUps: []string{
			"a:lock b:lock", "a:lock b:rlock", "a:rlock b:lock",
			"a:lock b:lockctx", "a:lock b:rlockctx", "a:rlock b:lockctx",
			"a:lock b:lockctx c:lock", "a:lock b:rlock c:lock", "a:rlock b:lockctx c:rlock",
		},
	},
	{
		name: "QueueNeededAgain", threads: 2, ops: 3, soakOps: 4,
		words:  "visit unlock rvisit runlock",
		setUps: []string{"a:lock b:visit", "a:lock b:rvisit", "a:rlock b:visit"},
	},
	{
		name: "NewcomerAsQueueEmpties", threads: 3, ops: 3, soakOps: 4,
		words:  "visit unlock cancel",
		setUps: []string{"a:lock b:visit", "a:lock b:lockctx"},
	},
	{
		name: "TwoLocks", threads: 3, ops: 3, soakOps: 3,
		words:  "lock unlock lock2 unlock2 cancel",
		setUps: []string{"a:lock a:lock2 b:lock", "a:lock a:lock2 b:lockctx"},
	},
	{
		name: "Reuse", threads: 2, ops: 4, soakOps: 5, reuses: 1,
		words: "lock unlock runlock lock2 unlock2 zero copy",
		setUps: []string{
			"a:lock", "a:rlock", // a waiter that has yet to sleep can outrun the release
			"a:lock b:lock", "a:rlock b:rlock",
			"a:lock b:lock a:unlock b:unlock a:copy a:lock a:lock2",
		},
	},
	{
		// Readers that meet may spread their count, and a writer's try gathers it.
		name: "HandedReads", threads: 3, ops: 4, soakOps: 4, balanced: true,
		words:  "rlock runlock rvisit",
		setUps: []string{"a:rlock b:rlock a:trylock a:runlock"},
	},
	{
		name: "ReadersAndTries", threads: 3, ops: 3, soakOps: 4,
		words:  "rlock runlock trylock",
		setUps: []string{"a:rlock", "a:rlock b:rlock"},
	},
}

const programVariable = "LOCKSPAN_PROGRAM"

func TestExploreGeneratedProgramsMatchTheModel(t *testing.T) {
	const preemptions = 2
	allPrograms, allSchedules := 0, 0
	for _, f := range programFamilies {
		for _, s := range exploredSubjects {
			t.Run(f.name+"/"+s.name, func(t *testing.T) {
				programs, schedules := thinned(f.programs(s)), 0
				if text := os.Getenv(programVariable); text != "" {
					programs = []program{parseProgram(text)}
					if !s.canRun(programs[0]) || !programs[0].racesAndEnds(s.maxReaders) {
						t.Skip("the program does not suit this subject, has no race, or can hang on a correct lock")
					}
				}
				if len(programs) == 0 {
					t.Skip("no program of this family suits this subject")
				}
				for _, p := range programs {
					schedules += explore.ExhaustTo(programT{t, p}, preemptions, p.scenario(s))
				}
				t.Logf("explored %d programs under %d schedules", len(programs), schedules)
				allPrograms += len(programs)
				allSchedules += schedules
			})
		}
	}
	t.Logf("in all, %d programs passed under %d schedules with up to %d preemptions", allPrograms, allSchedules, preemptions)
}

// thinned returns all of the programs in a soak, and otherwise an evenly spread share of them.
func thinned(programs []program) (share []program) {
	if testrun.Soak() {
		return programs
	}
	const stride = 11 // a prime, so that it keeps step with no pattern in their order
	for i := 0; i < len(programs); i += stride {
		share = append(share, programs[i])
	}
	return share
}

// programT adds the program to a failure, and to the command that replays it.
type programT struct {
	*testing.T
	program program
}

func (t programT) Fatalf(format string, args ...any) {
	t.Helper()
	const schedule = "\nLOCKSPAN_SCHEDULE="
	command := fmt.Sprintf("\n%s='%v' %s", programVariable, t.program, schedule[1:])
	t.T.Fatalf("in the program (set-up | race): %v\n%s", t.program, strings.Replace(fmt.Sprintf(format, args...), schedule, command, 1))
}
