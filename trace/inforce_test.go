package trace_test

import (
	"testing"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/trace"
)

func TestDeadlockIsInForceOnlyWhileItsOwnWaitsLast(t *testing.T) {
	r := observe(t, trace.Config{})
	var a, b aqs.Mutex
	first, second := newWorker(t), newWorker(t)
	first.do(a.Lock)
	second.do(b.Lock)
	for _, w := range newWorkers(t, 50) { // so that the cycle's wait is far down the queue
		defer w.blockUntilCancelled(b.LockContext)()
	}
	defer second.blockUntilCancelled(a.LockContext)()
	giveUp := first.blockUntilCancelled(b.LockContext)
	d := atLeast[*trace.Deadlock](r, 1)[0]
	equal(t, "in force at first", d.InForce(), true)

	giveUp()
	equal(t, "in force once a wait has ended", d.InForce(), false)
	defer first.blockUntilCancelled(b.LockContext)()
	equal(t, "in force when the goroutine waits anew", d.InForce(), false)
}

func TestStallIsInForceUntilItsHolderReleasesThoughItsWaitersGiveUp(t *testing.T) {
	r := observe(t, trace.Config{StallAfter: stallAfter})
	var mu aqs.Mutex
	holder, waiter := newWorker(t), newWorker(t)
	holder.do(mu.Lock)
	giveUp := waiter.blockUntilCancelled(mu.LockContext)
	s := atLeast[*trace.Stall](r, 1)[0]
	equal(t, "in force at first", s.InForce(), true)

	giveUp()
	equal(t, "in force between two waiters", s.InForce(), true)
	giveUp = waiter.blockUntilCancelled(mu.LockContext)
	equal(t, "in force with a later waiter", s.InForce(), true)
	giveUp()

	holder.do(mu.Unlock)
	equal(t, "in force after the release", s.InForce(), false)
	holder.do(mu.Lock)
	defer waiter.blockUntilCancelled(mu.LockContext)()
	equal(t, "in force during another hold", s.InForce(), false)
}
