package verdict

import (
	"time"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

const (
	// A test's goroutines get up to settleLimit to come to rest once it has ended. So that workers
	// who never rest cost little, that and the search for leaks after it get in all settleBudget,
	// and one part in settleShare of the run. Shaking slows everything, and multiplies these.
	settleLimit  = 20 * time.Millisecond
	settleBudget = 100 * time.Millisecond
	settleShare  = 50
	shakeFactor  = 10

	// A goroutine whose sleep ends this soon has not come to rest. It covers a shaker's delay.
	soon = 10 * time.Millisecond
)

// settle lets the goroutines of a test that has ended, or those of no test if that is nil, reach their locks.
func (j *Judge) settle(t *fact.Test) {
	began := clock.Now()
	for pause := 10 * time.Microsecond; !j.hasSettled(t, began); pause = min(2*pause, time.Millisecond) {
		time.Sleep(pause)
	}
}

func (j *Judge) hasSettled(t *fact.Test, began clock.Instant) (done bool) {
	j.visit(func() {
		busy := false
		fact.Tests.Others(soon, func(_ int64, owner *fact.Test, isBusy bool) { busy = busy || isBusy && (owner == t || owner.Within(t)) })
		spent := clock.Now().Sub(began)
		done = !busy || spent >= min(settleLimit*time.Duration(j.slowdown()), j.budget.Left(began))
		if done {
			j.budget.Spend(began)
		}
	})
	return done
}

// slowdown returns the factor by which the limits on settling grow.
func (j *Judge) slowdown() int {
	if j.rules.Shake != 0 {
		return shakeFactor
	}
	return 1
}
