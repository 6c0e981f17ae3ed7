package verdict

import (
	"time"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

const (
	// A test's goroutines get this long to come to rest once it has ended.
	settleLimit = 20 * time.Millisecond

	// A goroutine whose sleep ends this soon has not come to rest. It covers a delay that -shake adds.
	soon = 10 * time.Millisecond
)

// slowdown is the factor by which -shake, which slows everything, raises the limits here.
func (j *Judge) slowdown() int {
	if j.rules.Shake != 0 {
		return 10
	}
	return 1
}

// newBudget limits all settling, and the searches for leaks after it, so that workers who never rest cost little.
func (j *Judge) newBudget() clock.DutyCycle {
	return clock.DutyCycle{OneIn: 50 / j.slowdown(), Burst: 100 * time.Millisecond * time.Duration(j.slowdown())}
}

// settle lets the goroutines of a test that has ended, or those of no test if that is nil, reach their locks.
func (j *Judge) settle(t *fact.Test) {
	began := clock.Now()
	for pause := 10 * time.Microsecond; !j.hasSettled(t, began); pause = min(2*pause, time.Millisecond) {
		time.Sleep(pause)
	}
}

func (j *Judge) hasSettled(t *fact.Test, began clock.Instant) (done bool) {
	j.locked(func() {
		anyBusy := false
		fact.Tests.Others(soon, func(_ int64, owner *fact.Test, busy bool) {
			if busy && (owner == t || owner.Within(t)) {
				anyBusy = true
			}
		})
		limit := min(settleLimit*time.Duration(j.slowdown()), j.budget.Left(began))
		done = !anyBusy || clock.Now().Sub(began) >= limit
		if done {
			j.budget.Spend(began)
		}
	})
	return done
}
