package core

import (
	"context"
	"runtime"
	"sync"
	"time"

	"github.com/lockspan/lockspan/aqs/internal/queue"
	"github.com/lockspan/lockspan/aqs/internal/report"
	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/aqs/internal/word"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// StarvationLimit is how long a waiter lets newcomers overtake it.
const StarvationLimit = time.Millisecond

// waiter takes one request through the queue. It belongs to the waiting goroutine, except that a
// Cond's signaller may enqueue it. Waiters are reused.
//
// Most waiters compete: when one is first in the queue it is woken, and tries to acquire. A queued
// reader of an RWMutex is batched instead. Whoever admits it takes it out of the queue, counts its
// hold, and only then wakes it.
type waiter struct {
	parker queue.Parker
	report report.Wait
	waitState
}

// waitState is the part of a waiter that is cleared after each wait.
type waitState struct {
	core    *Core
	policy  Policy
	subject runtimelink.Untraced[Policy] // the same, for the observer, even while it parks
	request Request
	node    queue.Node
	now     moment // its latest reading of the clock

	parked        bool // it has slept at least once
	parkerOffered bool // the node has the parker, or a waker has taken it from there
	dequeued      bool // it has acquired or cancelled
}

var idleWaiters = sync.Pool{New: func() any { return new(waiter) }}

// acquireQueued is the slow path of Acquire.
func acquireQueued(p Policy, r *Request) error {
	w := idleWaiters.Get().(*waiter)
	var began time.Time
	// A wait that can give up needs a channel. So does one for the kinds that are not counted,
	// because their counterparts (x/sync's semaphore, sync.WaitGroup) block durably under
	// testing/synctest.
	if r.mayGiveUp() || !p.Kind().Traits().Counted {
		began = w.parker.UseChannel()
	} else {
		w.parker.UseMutex()
	}
	limit, stop := r.limit()
	defer stop()
	w.arrive(p, r, began)
	firstHolder := w.report.Holder
	w.report.Tell(probe.TryAcquire | probe.AddWaiter)
	w.addWaiter()
	acquired := w.acquireLoop(limit)
	if w.reset() {
		idleWaiters.Put(w)
	}
	if acquired {
		return nil
	}
	return gaveUpError(p, r, began, firstHolder)
}

// instant returns the start of the wait. It converts began where that is a true reading of the
// clock, which saves a second one.
func (w *waiter) instant(began time.Time) clock.Instant {
	if began.IsZero() || w.parker.InBubble || step.Exploring() {
		return step.Now()
	}
	return clock.At(began)
}

// arrive fills in w for a wait that begins. began is the time, if the caller has read it.
func (w *waiter) arrive(p Policy, r *Request, began time.Time) {
	w.core = p.Base()
	w.policy = p
	w.subject = runtimelink.Untrace(p)
	w.request = *r
	w.request.Standing = FirstInQueue // as it will be whenever it tries
	beginReport(&w.report, p, r)

	state := w.core.Word.Load()
	at := w.instant(began)
	w.now = moment{holders: state & word.Holders, at: at}

	n := &w.node
	n.Goroutine = r.Goroutine
	n.Count = r.Count
	n.Mode = r.Mode
	n.Arrived = at
	if n.Mode == Shared && p.Kind() == probe.RWMutex {
		n.Batched = true
		w.request.Standing = Admitted
	}

	w.report.At = at
	w.report.Holder = state.Holder()
	w.report.Since = stampFor(w.report.Handle, state).since()
	w.report.Subject = &w.waitState
}

// Occupancy is for the observer, which may call it from any goroutine until it has heard the end
// of the wait.
func (s *waitState) Occupancy() probe.Occupancy { return Occupancy(s.subject.Get()) }

// addWaiter joins the queue. The wake flag is set before anybody can see the waiter there, so the
// release that it waits for is reported however long its goroutine takes to park.
//
// A waiter that a Cond transfers is asleep already, so this does its half of the handshake for it.
func (w *waiter) addWaiter() {
	// These are read first, since a transferred waiter may wake as soon as the queue is closed.
	asleep := w.report.Moved
	at := w.now.at
	if asleep || w.node.Batched { // a reader may be admitted at once
		w.offerParker()
	}
	q := queue.Open(w.core.Address())
	q.AddWaiter(&w.node)
	if w.node.Batched {
		w.core.stampUnlessStamped(w.report.Handle, w.core.Word.Load(), w.now)
	} else if w.node.IsFirst() {
		w.requestWake()
	}
	admitted := w.policy.OnEnqueue(q, &w.node)
	var self *queue.Parker // set if the lock has come free for a transferred waiter
	if asleep && w.node.IsFirst() {
		self = w.propagate(q)
	}
	q.Close()
	unparkAll(admitted, at)
	self.Unpark(at)
}

// acquireLoop parks and tries until the waiter has the lock. It reports false if limit ended first.
func (w *waiter) acquireLoop(limit context.Context) bool {
	defer func() {
		// The waiter has not been dequeued if the policy panicked, or a hook ended the goroutine.
		if !w.dequeued && !w.cancelAcquire(probe.ErrPanicked) {
			w.policy.DropAdmitted()
		}
	}()
	for !w.tryAfterUnpark() {
		w.offerParker()
		first := w.node.IsFirst()
		if first {
			w.requestWake()
			if w.policy.TryAcquire(w.request.Attempt) {
				break
			}
		}
		points := probe.Park
		if first || w.node.Batched { // a reader's attempt was to join the queue
			points |= probe.TryAcquire
		}
		w.report.Tell(points)
		if !w.park(limit.Done()) {
			if w.cancelAcquire(limit.Err()) {
				return false
			}
			w.parker.Park(nil) // it was admitted first, and takes the unpark that comes with that
		}
		w.resume()
	}
	w.dequeueAcquired()
	return true
}

// park sleeps, and reports false if done was closed before an unpark came.
//
// While it sleeps, only its stack points to the lock. The queue leads to w, and if w led on to the
// lock, Go's search for leaked goroutines would take every lock for one that somebody may yet release.
// In turn, whoever wakes a waiter must keep the lock reachable until it has: the runtime does not
// allow waking a goroutine that it has found leaked.
func (w *waiter) park(done <-chan struct{}) bool {
	c, p := w.core, w.policy
	w.core, w.policy, w.report.Of = nil, nil, nil
	runtimelink.WaitsFor(c.Address())
	woken := w.parker.Park(done)
	runtimelink.WaitsFor(0)
	w.core, w.policy, w.report.Of = c, p, p
	return woken
}

// tryAfterUnpark is the attempt of a waiter that has been woken, and is first or admitted. For any
// other it reports false.
func (w *waiter) tryAfterUnpark() bool {
	if !w.parked {
		return false
	}
	if !w.node.Batched && !w.node.IsFirst() {
		return false
	}
	if w.policy.TryAcquire(w.request.Attempt) {
		return true
	}
	ok := w.policy.Spin(w.request.Attempt)
	w.readClock()
	return ok
}

// offerParker puts the parker in the node, for the next waker to take. It comes before the waiter's
// half of the handshake, so a waker that finds no parker need do nothing.
func (w *waiter) offerParker() {
	if w.parkerOffered {
		return
	}
	w.parkerOffered = true
	if w.parker.Primitive != queue.OnChannel {
		w.parker.Primitive = w.mutexToParkOn()
	}
	w.node.Parker.Store(&w.parker)
}

// requestWake is the first waiter's half of the handshake. One that has starved also reserves the
// lock, so that no newcomer overtakes it again.
func (w *waiter) requestWake() {
	flags := word.WakeFirst
	if w.parked && w.now.at.Sub(w.node.Arrived) > StarvationLimit {
		flags |= word.Reserved
	}
	h := w.report.Handle
	if w.parked && keepsStamp(w.policy.Kind()) && h.Stamp.Load() != 0 {
		w.core.Word.Set(flags) // and the stamp stays as it is
	} else {
		w.core.setWakeFlags(h, flags, w.now)
	}
}

// resume comes after an unpark, and reports it.
func (w *waiter) resume() {
	w.parked = true
	w.parkerOffered = false
	w.report.At = max(w.report.At, w.parker.UnparkedAt)
	w.report.Tell(probe.Unpark)
	w.readClock()
}

// readClock updates now, and the time of the next event. Those of one wait never run backwards.
func (w *waiter) readClock() {
	w.now = w.core.now()
	w.now.at = max(w.now.at, w.report.At)
	w.report.At = w.now.at
}

// dequeueAcquired leaves the queue with the lock held, like the JDK's setHeadAndPropagate.
func (w *waiter) dequeueAcquired() {
	c := w.core
	w.dequeued = true
	if !w.parked {
		w.readClock()
	}
	w.now.holders = c.Word.Load() & word.Holders
	if !w.node.Batched { // whoever admitted a reader has removed it
		q := queue.Open(c.Address())
		c.Word.Clear(word.Reserved | word.WakeFirst)
		q.Remove(&w.node)
		next := w.propagate(q)
		q.Close()
		next.Unpark(w.now.at)
	}
	if state := c.Word.Load(); state.Has(word.Stamped) {
		stampHold(w.report.Handle, state, w.request.Mode, w.now.at)
	}
	c.updateHoldFlags(w.policy, &w.request, w.report.Verbose)
	if w.report.Audience.Listening() {
		w.report.OK = true
		w.report.Since = 0
		w.report.Depth = w.policy.Depth(w.request.Goroutine, w.request.Mode)
		w.report.Tell(probe.TryAcquire | probe.Acquired)
	}
}

// propagate does the waiter's half of the handshake for the first in q, which may be asleep: it sets
// WakeFirst, and then looks at the state. If that waiter might succeed, it takes the flag back and
// returns the parker to unpark. Otherwise it returns nil. This is also how shared acquires cascade.
func (w *waiter) propagate(q *queue.Queue) *queue.Parker {
	next := q.Waiters.First()
	if next == nil {
		return nil
	}
	w.core.setWakeFlags(w.report.Handle, word.WakeFirst, w.now)
	if w.policy.Blocks(next.Mode, next.Count) {
		return nil
	}
	if !w.core.Word.Clear(word.WakeFirst) {
		return nil // a release has cleared it, and will do the waking
	}
	w.report.Handle.Waker.Store(w.node.Goroutine)
	return q.TakeSuccessor()
}

// cancelAcquire leaves the queue, or reports false for a reader that has been admitted. As with a
// release, listeners hear of it before they hear from those whom it wakes.
func (w *waiter) cancelAcquire(cause error) bool {
	q := queue.Open(w.core.Address())
	w.dequeued = w.node.Queued()
	if w.dequeued {
		q.Remove(&w.node)
	}
	q.Close()
	if !w.dequeued {
		return false
	}
	w.readClock()
	defer w.unblockOthers() // even if a hook ends the goroutine
	w.report.Err = cause
	w.report.Since = stampFor(w.report.Handle, w.core.Word.Load()).since()
	w.report.Tell(probe.CancelAcquire)
	return true
}

// unblockOthers is for a waiter that has given up. If it was first, it may have been given a
// wake-up that it will not use, or have stood in front of a smaller request.
func (w *waiter) unblockOthers() {
	q := queue.Open(w.core.Address())
	if q.Waiters.Len() == 0 {
		w.core.Word.Clear(word.Reserved)
	}
	admitted := w.policy.OnCancel(q, &w.node)
	var next *queue.Parker
	if w.node.IsFirst() {
		next = w.propagate(q)
	}
	q.Close()
	unparkAll(admitted, w.now.at)
	next.Unpark(w.now.at)
	runtime.KeepAlive(w) // see park
}

// reset clears w for another wait. It reports false if w cannot serve one, and must be left to the
// garbage collector.
func (w *waiter) reset() bool {
	if w.parkerOffered && w.node.Parker.Swap(nil) == nil {
		return false // a waker has taken the parker, and may yet use it
	}
	if w.parker.InBubble {
		return false
	}
	w.waitState = waitState{}
	w.report.Reset()
	return true
}
