package core

import (
	"time"

	"github.com/lockspan/lockspan/aqs/internal/queue"
	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// A convoy is a queue of waiters that each take far longer to get a processor than to use the lock.
// It drains if a releaser gives its processor to the waiter that it has woken.
//
// Package sync does that for a waiter that starves, and so do the barging locks here. A fair lock
// needs more. A releaser that ran on would be back in the queue before the waiter had left it, and
// so would each after it, for ever. So there the releaser stands aside until the queue is empty.

// A releaser of a fair lock stands aside for at most drainEach for each waiter, and drainLimit in
// all. A hand-off between distant cores takes several µs.
const (
	drainEach  = 8 * time.Microsecond
	drainLimit = 500 * time.Microsecond
)

// FinishYielding is [Release.Finish] for a lock whose queue can become a convoy.
func (r *Release) FinishYielding(p Policy, fair bool) {
	lock := r.core.Address()
	convoy := r.wakeFirst && r.stamp != 0 && !step.Exploring() && r.inConvoy(lock, fair)
	r.Finish(p)
	if !convoy {
		return
	}
	timeToDrain := min(time.Duration(queue.Length(lock))*drainEach, drainLimit)
	deadline := r.at.Add(timeToDrain)
	runtimelink.Yield()
	for fair && queue.Length(lock) > 0 && step.Now() < deadline {
		runtimelink.Yield() // an idle core has resumed this goroutine at once
	}
}

// inConvoy reports whether r ends a brief hold, and wakes a waiter that must be served next: any
// waiter of a fair lock, or one that has starved.
func (r *Release) inConvoy(lock uintptr, fair bool) bool {
	heldSince := r.stamp.since()
	if !fair {
		q := queue.Open(lock)
		first := q.Waiters.First()
		starved := first != nil && heldSince.Sub(first.Arrived) > StarvationLimit
		q.Close()
		if !starved {
			return false
		}
	}
	return r.now().Sub(heldSince) < spinWindow
}
