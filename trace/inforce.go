package trace

import (
	"slices"
	"time"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace/internal/graph"
)

// This file tells whether a hang that was reported still lasts. It asks the locks' ledgers, on the
// caller's goroutine, so a hang costs nothing while nobody asks.

// InForce reports whether every wait of the cycle is still under way.
func (d *Deadlock) InForce() bool { return d.inForce != nil && d.inForce() }

// InForce reports whether the lock is still stalled: somebody who was queued at the report still is, or
// the same holders keep others waiting. If those all give up in turn, that means within the last 10 s.
func (s *Stall) InForce() bool { return s.inForce != nil && s.inForce() }

// betweenWaiters is for how long a stall outlasts its last waiter, if that gave up and no release followed.
const betweenWaiters = 10 * time.Second

func (k *check) watchStall(lock *probe.Lock) (inForce func() bool) {
	capture, reported := k.capture, k.now
	return func() bool { return capture.StuckSince(lock, reported, clock.Now().Add(-betweenWaiters)) }
}

// watchCycle keeps only what identifies each wait, and not the graph.
func (k *check) watchCycle(cycle graph.Cycle) (inForce func() bool) {
	type wait struct {
		lock      *probe.Lock
		goroutine int64
		start     clock.Instant
	}
	waits := make([]wait, len(cycle))
	for i, e := range cycle {
		waits[i] = wait{e.Lock, e.Goroutine, e.Start}
	}
	capture := k.capture
	hasEnded := func(w wait) bool { return !capture.StillWaits(w.lock, w.goroutine, w.start) }
	return func() bool { return !slices.ContainsFunc(waits, hasEnded) }
}
