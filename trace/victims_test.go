package trace_test

import (
	"testing"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/trace"
)

func TestEachRequestBehindAStallIsToldOnceThoughItComesLater(t *testing.T) {
	const early, late = 30, 5
	r, mu := observe(t, trace.Config{StallAfter: stallAfter}), new(aqs.Mutex)
	mu.Lock()
	workers := newWorkers(t, early+late)
	for i, w := range workers {
		if i == early {
			atLeast[*trace.Victim](r, early-1)
		}
		w.block(func() { visit(mu) })
		defer w.finish()
	}
	atLeast[*trace.Victim](r, early+late-1)
	mu.Unlock()

	victims := all[*trace.Victim](r)
	equal(t, "victims", len(victims), early+late-1)
	for i, v := range victims {
		workers[i+1].is(v.Actor)
		workers[0].is(v.Stall.Waiters[0].Actor)
	}
}
