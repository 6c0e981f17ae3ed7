package verdict

import (
	"slices"
	"time"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace/internal/fact"
	"github.com/lockspan/lockspan/trace/internal/hang"
)

// Any goroutine may release a mutex, so even one that waits for itself may be in a correct test.
// A wait is therefore a fault only on evidence:
//
//   - Go's search for leaks finds that no live goroutine can reach the lock.
//   - Every goroutine is blocked, and there is no timer or I/O to wake any.
//   - No holder is going to release, and nobody else has for a long time. This is no proof.
//
// Each look, below, says what it goes by.

const (
	// patience is that long time.
	patience = 5 * time.Second

	// lingering is how long a wait must have lasted to be worth a word at a timeout.
	lingering = 250 * time.Millisecond

	// mainGoroutine runs TestMain and the examples.
	mainGoroutine = 1
)

type hangs struct {
	cgoCalls int64         // before the program's own code ran
	searched clock.Instant // when leaks were last searched for
	wasIdle  bool          // at the last look while tests ran
}

// charge reports whether s counts, and returns its test.
func (j *Judge) charge(s *suspect, why evidence) (t *fact.Test, counts bool) {
	f := hangFault(s, why)
	if f.accepted(j.rules.Accepted) {
		return nil, false
	}
	t = j.blame(s.tests)
	j.convict(f, t)
	return t, true
}

// addStuckTests is for a goroutine that an earlier test started, which may be working for a later one.
func (j *Judge) addStuckTests(s *suspect, isStuck func(*fact.Test) bool) {
	for _, t := range slices.Backward(j.running) {
		if t.Began <= s.waiter.Start && isStuck(t) {
			s.tests = append(s.tests, t)
		}
	}
}

// Watch has the waits looked at. It is for the collector, while there are any.
func (j *Judge) Watch() {
	if j.watching.Swap(true) {
		return
	}
	go func() {
		defer j.watching.Store(false)
		j.mu.Lock()
		defer j.mu.Unlock()
		j.lookMeanwhile()
	}()
}

// lookMeanwhile ends the process if a test cannot go on.
func (j *Judge) lookMeanwhile() {
	suspects := j.suspects(func(s *suspect) bool { return s.End != hang.Active && s.age() >= hang.SuspectAfter })
	// A search takes a collection, so there is one each time that a wait doubles in length.
	due := slices.ContainsFunc(suspects, func(s *suspect) bool { return s.age() >= 2*j.searched.Sub(s.since) })
	found, suspects := j.examine(suspects, due, 0)

	// The observer or a finalizer may be about to wake somebody, so it must be idle twice.
	found.idle, j.wasIdle = found.idle && j.wasIdle, found.idle
	stuck := false
	for _, s := range suspects {
		why, isFault := evidenceMeanwhile(s, found)
		if !isFault {
			continue
		}
		j.addStuckTests(s, func(t *fact.Test) bool { return found.idle || found.leaked[t.Goroutine] })
		if t, counts := j.charge(s, why); counts && j.stops(s, t, found) {
			stuck = true
		}
	}
	if stuck {
		j.abort()
	}
}

// evidenceMeanwhile has no end to its patience with a holder that has exited, which may well
// have handed its lock to a slow worker.
func evidenceMeanwhile(s *suspect, found findings) (why evidence, isFault bool) {
	switch {
	case found.leaked[s.waiter.Goroutine] && !s.ThroughPermits():
		return byLeak, true
	case found.idle:
		return byIdleness, true
	}
	return unproven, (s.End == hang.Cycle || found.holderLeaked(s)) && !s.ThroughPermits() && s.age() >= patience
}

// stops reports whether s keeps its test from ending, or the main goroutine if t is nil.
func (j *Judge) stops(s *suspect, t *fact.Test, found findings) bool {
	goroutine := int64(mainGoroutine)
	if t != nil {
		goroutine = t.Goroutine
	}
	switch {
	case t != nil && !slices.Contains(j.running, t):
		return false
	case found.idle || found.leaked[goroutine]:
		return true
	case slices.ContainsFunc(s.Edges, func(e hang.Edge) bool { return e.Cancellable }):
		return false
	}
	return s.waiter.Goroutine == goroutine || s.age() >= patience && (!runtimelink.Patched || look(goroutine).Blocked())
}

// lookAfter is for the end of a top-level test, whose own goroutine counts as exited. Later tests
// or TestMain may yet wake a holder that is alive, however idle the process is now.
func (j *Judge) lookAfter(t *fact.Test) {
	suspects := j.suspects(func(s *suspect) bool {
		return s.mayBeLeft() && slices.ContainsFunc(s.tests, func(owner *fact.Test) bool { return owner.Within(t) })
	})
	began := clock.Now()
	worthASearch := j.budget.Allows(began) || slices.ContainsFunc(suspects, func(s *suspect) bool { return s.Abandoned() })
	found, suspects := j.examine(suspects, worthASearch, 1)
	j.budget.Spend(began)
	for _, s := range suspects {
		if found.leaked[s.waiter.Goroutine] {
			j.charge(s, byLeak)
		} else if found.idle && (s.End >= hang.Exited || found.holderLeaked(s)) {
			j.charge(s, byIdleness)
		}
	}
}

// Ran implements built.Judge. It follows the waits that are abandoned until each has stirred
// or is a fault.
func (j *Judge) Ran() {
	runtimelink.Enter()
	defer runtimelink.Leave()
	j.settle(nil)
	var suspects []*suspect
	j.visit(func() { suspects = j.leftBehind(runtimelink.Goroutine()) })
	for pause := time.Millisecond; len(suspects) > 0; pause = min(2*pause, patience/10) {
		time.Sleep(pause)
		j.visit(func() {
			var found findings
			found, suspects = j.examine(suspects, true, 1)
			suspects = slices.DeleteFunc(suspects, func(s *suspect) bool { return j.decideAtEnd(s, found) })
		})
	}
}

func (j *Judge) decideAtEnd(s *suspect, found findings) (decided bool) {
	f := hangFault(s, unproven)
	switch {
	case j.chargeIfProven(s, found):
	case !s.Abandoned() && !found.holderLeaked(s), f.accepted(j.rules.Accepted):
	case s.age() >= patience || j.reported[f.key] != nil:
		j.charge(s, unproven)
	default:
		return false
	}
	return true
}

func (j *Judge) chargeIfProven(s *suspect, found findings) (proven bool) {
	switch {
	case found.leaked[s.waiter.Goroutine]:
		j.charge(s, byLeak)
	case found.idle:
		j.charge(s, byIdleness)
	default:
		return false
	}
	return true
}

// lookAtExit needs proof. The program has been stopped, and TestMain may just have told a
// goroutine to end a wait.
func (j *Judge) lookAtExit() {
	found, suspects := j.examine(j.leftBehind(runtimelink.ExitingGoroutine()), true, 1)
	for _, s := range suspects {
		j.chargeIfProven(s, found)
	}
}

// leftBehind returns the waits that the tests have left. The goroutine that is ending the run has not
// finished what it was doing, nor have the tests that are running.
func (j *Judge) leftBehind(ending int64) []*suspect {
	return j.suspects(func(s *suspect) bool {
		return len(j.running) == 0 && s.mayBeLeft() && !slices.Contains(s.Goroutines(), ending)
	})
}

// Asleep implements built.Judge. It gives lookMeanwhile the time to end the process with a report.
func (j *Judge) Asleep() {
	if len(j.sleepers().Scenes) > 0 {
		time.Sleep(4 * hang.SuspectAfter)
	}
}

// TimesOut implements built.Judge. The tests fail in any case, so it needs no evidence.
func (j *Judge) TimesOut() {
	runtimelink.Enter()
	defer runtimelink.Leave()
	j.visit(func() {
		_, suspects := j.examine(j.suspects(func(s *suspect) bool { return s.age() >= lingering }), false, 1)
		for _, s := range suspects {
			j.addStuckTests(s, func(*fact.Test) bool { return true })
			if t := j.blame(s.tests); t == nil || slices.Contains(j.running, t) {
				j.convict(hangFault(s, byTimeout), t)
			}
		}
		j.giveUp()
	})
}
