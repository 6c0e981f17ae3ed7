//go:build race

package aqs_test

import (
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/lockspan/lockspan/internal/testrun"
)

// cue orders two goroutines without the race detector's knowledge, so that any
// ordering that it does see comes from the lock under test.
type cue struct{ given atomic.Bool }

func (c *cue) give() {
	runtime.RaceDisable()
	defer runtime.RaceEnable()
	c.given.Store(true)
}

func (c *cue) await() {
	runtime.RaceDisable()
	defer runtime.RaceEnable()
	for !c.given.Load() {
		runtime.Gosched()
	}
}

// inTurn runs each step to its end on a goroutine of its own, one after the
// other, in an order that the race detector cannot see.
func inTurn(steps ...func()) {
	var all sync.WaitGroup
	cues, end := make([]cue, len(steps)+1), new(cue)
	for i, step := range steps {
		testrun.Go(&all, func() {
			cues[i].await()
			step()
			cues[i+1].give()
			end.await() // the detector forgets a goroutine that has exited
		})
	}
	cues[0].give()
	cues[len(steps)].await()
	end.give()
	all.Wait()
}

// guarded is the data that locks protect in these tests.
var guarded int

//go:noinline
func writeGuarded() { guarded++ }

func writeUnder(l lock, w way) func() {
	return func() {
		w.acquire(l)
		writeGuarded()
		l.Unlock()
	}
}

func wantRaceOnGuarded(t *testing.T, body func()) {
	t.Helper()
	output, _ := inChild(t, body)
	if !strings.Contains(output, "DATA RACE") || !strings.Contains(output, "writeGuarded") {
		t.Errorf("the race was not reported; the child printed: %q", output)
	}
}

func eachReadWriteWithAndWithoutHooks(t *testing.T, test func(*testing.T, rwLock)) {
	withAndWithoutHooks(t, func(t *testing.T) { eachReadWrite(t, test) })
}

func TestWriteUnderRLockIsReported(t *testing.T) {
	eachReadWriteWithAndWithoutHooks(t, func(t *testing.T, rw rwLock) {
		eachWay(t, []way{waitingWays[0], {"TryLock", lock.TryLock}}, func(t *testing.T, w way) {
			wantRaceOnGuarded(t, func() { inTurn(writeUnder(readSide{rw}, w), writeUnder(readSide{rw}, w)) })
		})
	})
}

func TestWriteUnderRLockIsReportedWhenReadersWereQueued(t *testing.T) {
	eachReadWriteWithAndWithoutHooks(t, func(t *testing.T, rw rwLock) {
		wantRaceOnGuarded(t, func() {
			var bothHold, firstDone cue
			first, second := newActor(t), newActor(t)
			rw.Lock()
			readers := []*task{
				first.enqueue(rw, func() {
					rw.RLock()
					bothHold.await()
					writeGuarded()
					rw.RUnlock()
					firstDone.give()
				}),
				second.enqueue(rw, func() {
					rw.RLock()
					bothHold.give()
					firstDone.await()
					writeGuarded()
					rw.RUnlock()
				}),
			}
			rw.Unlock()
			waitAll(readers)
		})
	})
}

func TestLockOrdersItsHoldersForTheRaceDetector(t *testing.T) {
	withAndWithoutHooks(t, func(t *testing.T) {
		eachContestAndWay(t, everyWay, func(t *testing.T, c contest, w way) {
			guarded = 0
			inTurn(writeUnder(c.blocker, w), writeUnder(c.wanted, w), writeUnder(c.blocker, w))
			wantEqual(t, "writes", guarded, 3)
		})
	})
}

func TestWriterFollowsEveryEarlierReaderForTheRaceDetector(t *testing.T) {
	eachReadWriteWithAndWithoutHooks(t, func(t *testing.T, rw rwLock) {
		guarded = 0
		read := func() {
			rw.RLock()
			defer rw.RUnlock()
			wantEqual(t, "value read", guarded, 0)
		}
		inTurn(read, read, read, writeUnder(rw, waitingWays[0]))
	})
}

func TestOverwritingALockAfterItsLastUnlockIsNoRace(t *testing.T) {
	eachResettable(t, func(t *testing.T, earlier, last lock, reset func()) {
		wantCleanExit(t, func() {
			inTurn(passThrough(earlier), func() {
				passThrough(last)()
				reset()
			})
		})
	})
}

// wantCleanExit fails if body crashes, fails or has a race.
func wantCleanExit(t *testing.T, body func()) {
	t.Helper()
	if output, exitCode := inChild(t, body); exitCode != 0 {
		t.Errorf("exit code %d:\n%s", exitCode, output)
	}
}
