package trace_test

import (
	"sync"
	"testing"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/testrun"
	"github.com/lockspan/lockspan/trace"
)

// inCrowd makes more goroutines than may be stopped for a dump.
func inCrowd(t *testing.T) {
	if !callsite.PackedHasCalls {
		t.Skip("on this platform a holder's function is not known")
	}
	var crowd sync.WaitGroup
	over := make(chan struct{})
	for range 2000 {
		testrun.Go(&crowd, func() { <-over })
	}
	t.Cleanup(func() {
		close(over)
		crowd.Wait()
	})
}

// hangWith has a new worker hold mu in handle until the test ends.
func hangWith(t *testing.T, mu *aqs.Mutex) *worker {
	w, hanging, resume := newWorker(t), make(chan struct{}), make(chan struct{})
	w.steps <- func() { handle(mu, func() bool { close(hanging); hang(resume); return true }) }
	<-hanging
	t.Cleanup(func() {
		close(resume)
		w.finish()
	})
	return w
}

func stalledHolder(t *testing.T, r *rig, mu *aqs.Mutex) trace.Holder {
	waiter := newWorker(t)
	waiter.block(func() { handle(mu, func() bool { return true }) }) // in the holder's function, too
	return only(t, atLeast[*trace.Stall](r, 1)[0].Holders)
}

func TestStallInACrowdShowsWhatTheHolderIsDoing(t *testing.T) {
	inCrowd(t)
	r := observe(t, trace.Config{StallAfter: stallAfter})
	var mu aqs.Mutex
	holder := hangWith(t, &mu)
	h := stalledHolder(t, r, &mu)

	holder.is(h.Actor)
	calledFrom(t, h.Now, "hang")
	equal(t, "status", h.Status, "chan receive")
	equal(t, "leaked", h.Leaked, false)
}

func TestStallInACrowdTellsALeak(t *testing.T) {
	inCrowd(t)
	r := observe(t, trace.Config{StallAfter: stallAfter})
	var mu aqs.Mutex
	newWorker(t).do(func() { handle(&mu, func() bool { return false }) })
	defer mu.Unlock()
	h := stalledHolder(t, r, &mu)

	calledFrom(t, h.Stack, "handle")
	equal(t, "leaked", h.Leaked, true)
	equal(t, "frames", len(h.Now), 0)
}

func TestStallInACrowdShowsNoStackThatMayBeOfAnotherLocksHolder(t *testing.T) {
	inCrowd(t)
	r := observe(t, trace.Config{StallAfter: stallAfter})
	var mu, other aqs.Mutex
	hangWith(t, &other)
	hangWith(t, &mu)
	h := stalledHolder(t, r, &mu)

	calledFrom(t, h.Stack, "handle")
	equal(t, "leaked", h.Leaked, false)
	equal(t, "frames", len(h.Now), 0)
}

func TestStallInACrowdShowsNoStackOnceTheRequestThatAcquiredIsOver(t *testing.T) {
	inCrowd(t)
	r := observe(t, trace.Config{StallAfter: stallAfter})
	var mu, other aqs.Mutex
	hangWith(t, &other)
	leaker := newWorker(t)
	leaker.do(func() {
		handle(&mu, func() bool { return false })
		leaker.span.End()
	})
	defer mu.Unlock()

	equal(t, "frames", len(stalledHolder(t, r, &mu).Now), 0)
}

func lockAll(locks ...*aqs.Mutex) {
	for _, mu := range locks {
		mu.Lock()
		defer mu.Unlock()
	}
}

func TestHolderInACrowdThatWaitsAtTheLineWhereItAcquiredIsNoLeak(t *testing.T) {
	inCrowd(t)
	r := observe(t, trace.Config{StallAfter: stallAfter})
	first, second, holder := named("first"), named("second"), newWorker(t)
	second.Lock()
	defer second.Unlock()
	holder.block(func() { lockAll(first, second) })
	newWorker(t).block(func() { visit(first) })

	var h trace.Holder
	eventually(t, "the first lock has a stall", func() bool {
		for _, s := range soFar[*trace.Stall](r) {
			if s.Lock.Name == "first" {
				h = s.Holders[0]
			}
		}
		return h.Goroutine != 0
	})
	equal(t, "leaked", h.Leaked, false)
}
