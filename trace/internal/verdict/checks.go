package verdict

import (
	"slices"
	"time"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace/internal/fact"
	"github.com/lockspan/lockspan/trace/internal/graph"
)

// Any goroutine may release a mutex, so even one that waits for itself may be in a correct test.
// A wait is therefore a fault only on evidence:
//
//   - byLeak: Go's search for leaked goroutines finds that no live one can reach the lock.
//   - byIdleness: every goroutine is blocked, and there is no timer or I/O to wake any.
//   - unproven: no holder is going to release, and nobody else has for a long time.
//
// The waits are checked at five moments, each with its own idea of what is enough: while tests
// run, after each test, after the last, at the exit, and at a timeout.

const (
	// longTime is how long an unproven hang must have lasted.
	longTime = 5 * time.Second

	// minAgeAtTimeout is how long a wait must have lasted to be worth a word at a timeout.
	minAgeAtTimeout = 250 * time.Millisecond
)

type checkState struct {
	cgoCalls   int64         // before the program's own code ran
	lastSearch clock.Instant // for leaks
	wasIdle    bool          // at the last check while tests ran
}

// report fails a test for s, unless the user has accepted it. It returns that test, which may be nil.
func (j *Judge) report(s *suspect, why evidence) (t *fact.Test, reported bool) {
	f := hangFault(s, why)
	if f.accepted(j.rules.Accepted) {
		return nil, false
	}
	t = j.testToFail(s.tests)
	j.fail(f, t)
	return t, true
}

func (j *Judge) reportIfProven(s *suspect, found findings) (proven bool) {
	switch {
	case found.leaked[s.waiter.Goroutine]:
		j.report(s, byLeak)
	case found.idle:
		j.report(s, byIdleness)
	default:
		return false
	}
	return true
}

// addStuckTests is for a goroutine that an earlier test started, which may be working for a later one.
func (j *Judge) addStuckTests(s *suspect, isStuck func(*fact.Test) bool) {
	for _, t := range slices.Backward(j.running) {
		if t.Began <= s.waiter.Start && isStuck(t) {
			s.tests = append(s.tests, t)
		}
	}
}

// Watch starts a check, unless one is under way. The collector calls it while there are waits.
func (j *Judge) Watch() {
	if j.checking.Swap(true) {
		return
	}
	go func() {
		defer j.checking.Store(false)
		j.mu.Lock()
		defer j.mu.Unlock()
		j.checkWhileRunning()
	}()
}

// checkWhileRunning ends the process if a test cannot go on.
func (j *Judge) checkWhileRunning() {
	suspects := j.suspects(func(s *suspect) bool { return s.End != graph.Active && s.age() >= graph.SuspectAfter })

	// A search for leaks takes a garbage collection, so there is one each time that a wait doubles in length.
	searchDue := slices.ContainsFunc(suspects, func(s *suspect) bool { return s.age() >= 2*j.lastSearch.Sub(s.since) })
	found, suspects := j.examine(suspects, searchDue, onOwnGoroutine)

	// The observer or a finalizer may be about to wake somebody, so it must be idle twice.
	isIdle := found.idle
	found.idle = isIdle && j.wasIdle
	j.wasIdle = isIdle

	stuck := false
	for _, s := range suspects {
		why, isFault := evidenceWhileRunning(s, found)
		if !isFault {
			continue
		}
		j.addStuckTests(s, func(t *fact.Test) bool { return found.idle || found.leaked[t.Goroutine] })
		t, reported := j.report(s, why)
		if reported && j.keepsFromEnding(s, t, found) {
			stuck = true
		}
	}
	if stuck {
		j.abort()
	}
}

// evidenceWhileRunning wants proof against a holder that has exited, however long ago, since
// that may well have handed its lock to a slow worker.
func evidenceWhileRunning(s *suspect, found findings) (why evidence, isFault bool) {
	switch {
	case found.leaked[s.waiter.Goroutine] && !s.ThroughPermits():
		return byLeak, true
	case found.idle:
		return byIdleness, true
	}
	holderIsStuck := s.End == graph.InCycle || found.holderLeaked(s)
	return unproven, holderIsStuck && !s.ThroughPermits() && s.age() >= longTime
}

// keepsFromEnding reports whether s does so to its test, or to the main goroutine if t is nil.
func (j *Judge) keepsFromEnding(s *suspect, t *fact.Test, found findings) bool {
	goroutine := int64(graph.MainGoroutine)
	if t != nil {
		goroutine = t.Goroutine
	}
	switch {
	case t != nil && !j.isRunning(t):
		return false
	case found.idle || found.leaked[goroutine]:
		return true
	case slices.ContainsFunc(s.Edges, func(e graph.Edge) bool { return e.Cancellable }):
		return false
	case s.waiter.Goroutine == goroutine:
		return true
	}
	// The test is probably waiting for the goroutine that hangs.
	return s.age() >= longTime && (!runtimelink.Patched || sample(goroutine).Blocked())
}

// checkAfter is for the end of a top-level test, whose own goroutine counts as exited. Later tests
// or TestMain may yet wake a holder that is alive, however idle the process is now.
func (j *Judge) checkAfter(t *fact.Test) {
	suspects := j.suspects(func(s *suspect) bool { return s.mayBeLeftBehind() && s.belongsTo(t) })

	began := clock.Now()
	worthASearch := j.budget.Allows(began) || slices.ContainsFunc(suspects, (*suspect).Abandoned)
	found, suspects := j.examine(suspects, worthASearch, onCaller)
	j.budget.Spend(began)

	for _, s := range suspects {
		holderCannotRun := s.End == graph.Exited || s.End == graph.InCycle || found.holderLeaked(s)
		if found.leaked[s.waiter.Goroutine] || holderCannotRun {
			j.reportIfProven(s, found)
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
	j.locked(func() { suspects = j.leftBehind(runtimelink.Goroutine()) })
	for pause := time.Millisecond; len(suspects) > 0; pause = min(2*pause, longTime/10) {
		time.Sleep(pause)
		j.locked(func() {
			found, unmoved := j.examine(suspects, true, onCaller)
			suspects = slices.DeleteFunc(unmoved, func(s *suspect) bool { return j.decideAfterLast(s, found) })
		})
	}
}

// decideAfterLast reports false if s has to be watched for longer.
func (j *Judge) decideAfterLast(s *suspect, found findings) (decided bool) {
	if j.reportIfProven(s, found) {
		return true
	}
	f := hangFault(s, unproven)
	holderMayRelease := !s.Abandoned() && !found.holderLeaked(s)
	if holderMayRelease || f.accepted(j.rules.Accepted) {
		return true
	}
	if s.age() < longTime && j.reported[f.key] == nil {
		return false
	}
	j.report(s, unproven)
	return true
}

// checkAtExit needs proof. The program has been stopped, and TestMain may just have told a
// goroutine to end a wait.
func (j *Judge) checkAtExit() {
	found, suspects := j.examine(j.leftBehind(runtimelink.ExitingGoroutine()), true, onCaller)
	for _, s := range suspects {
		j.reportIfProven(s, found)
	}
}

// leftBehind returns the waits that the tests have left. The goroutine that is ending the run has not
// finished what it was doing, nor have the tests that are running.
func (j *Judge) leftBehind(ending int64) []*suspect {
	if len(j.running) > 0 {
		return nil
	}
	return j.suspects(func(s *suspect) bool {
		return s.mayBeLeftBehind() && !slices.Contains(s.Goroutines(), ending)
	})
}

// Asleep implements built.Judge. It gives checkWhileRunning the time to end the process with a report.
func (j *Judge) Asleep() {
	if len(j.allWaits().Locks) > 0 {
		time.Sleep(4 * graph.SuspectAfter)
	}
}

// TimesOut implements built.Judge. The tests fail in any case, so it needs no evidence.
func (j *Judge) TimesOut() {
	runtimelink.Enter()
	defer runtimelink.Leave()
	j.locked(func() {
		suspects := j.suspects(func(s *suspect) bool { return s.age() >= minAgeAtTimeout })
		_, suspects = j.examine(suspects, false, onCaller)
		for _, s := range suspects {
			j.addStuckTests(s, func(*fact.Test) bool { return true })
			if t := j.testToFail(s.tests); t == nil || j.isRunning(t) {
				j.fail(hangFault(s, byTimeout), t)
			}
		}
		j.giveUp()
	})
}
