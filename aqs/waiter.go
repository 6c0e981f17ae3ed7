package aqs

import (
	"context"
	"errors"
	"time"

	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/internal/clock"
)

// starvationLimit is how long a waiter lets newcomers overtake it.
const starvationLimit = time.Millisecond

var errPolicyPanicked = errors.New("aqs: the policy panicked")

// waiter takes one request through the queue. It belongs to the waiting
// goroutine, except that a Cond's signaller enqueues it.
type waiter struct {
	core   *core
	policy policy
	lane   lane
	node   *node
	ctx    context.Context
	since  clock.Instant // by step.Now
	parked bool          // at least once
	left   bool

	// hooks is fixed on arrival, so that those who saw AddWaiter see the end.
	hooks *hookSet
	event Event
}

func (w *waiter) init(c *core, p policy, r *request, onChannel bool) {
	w.core, w.policy, w.ctx = c, p, r.ctx
	h := c.handle().identify(p.kind())
	w.lane = h.laneFor(r.mode)
	w.node = &node{attempt: r.attempt}
	w.node.standing = leading // only the first waiter competes
	w.node.init(onChannel)
	w.follow(h, r)
}

func (w *waiter) enqueue() {
	w.since = step.Now()
	w.policy.queueing(w.node.attempt)
	w.lane.addWaiter(w.node)
}

// transfer enqueues a waiter that is asleep on a Cond. It runs on the goroutine
// signaller, and the waiter is its own again as soon as it is in the queue.
func (w *waiter) transfer(signaller int64) {
	c, p, l := w.core, w.policy, w.lane
	w.reportFor(signaller, onAddWaiter, onPark)
	w.enqueue()
	c.passOn(p, l)
}

// wait is the acquire loop. It reports false if limit ended first.
func (w *waiter) wait(limit context.Context) bool {
	defer func() {
		if !w.left {
			w.cancelAcquire(errPolicyPanicked)
		}
	}()
	for {
		if w.lane.isFirst(w.node) && w.compete() {
			w.leaveHolding()
			return true
		}
		w.report(onPark)
		if !w.node.park(limit.Done()) {
			w.cancelAcquire(limit.Err())
			return false
		}
		w.resume()
	}
}

func (w *waiter) resume() {
	w.parked = true
	w.reportUnpark()
}

// compete is the first waiter's attempt, and its half of the wake-up handshake.
func (w *waiter) compete() bool {
	ok := w.policy.tryAcquire(w.node.attempt) || w.parked && w.core.spin(w.policy, w.node.attempt)
	if !ok {
		flags := w.lane.wake
		if w.parked && flags == wakeFirst && step.Now().Sub(w.since) > starvationLimit {
			flags |= handOff
		}
		w.core.word.Or(flags)
		ok = w.policy.tryAcquire(w.node.attempt)
	}
	if !ok {
		w.report(onTryAcquire)
	}
	return ok
}

func (w *waiter) leaveHolding() {
	w.left = true
	w.lane.setHead(w.node)
	if w.lane.wake == wakeFirst && w.core.word.Load()&handOff != 0 {
		w.core.word.And(^handOff)
	}
	w.core.passOn(w.policy, w.lane)
	w.policy.dequeued(w.node.attempt, true)
	w.reportAcquired()
}

// cancelAcquire leaves the queue. A first waiter may have been given a wake-up
// that it will now not use, or have stood in front of a smaller request.
func (w *waiter) cancelAcquire(cause error) {
	w.left = true
	if w.lane.cancel(w.node) {
		w.core.passOn(w.policy, w.lane)
	}
	w.policy.dequeued(w.node.attempt, false)
	w.reportCancelled(cause)
}
