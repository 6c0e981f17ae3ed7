package core

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/lockspan/lockspan/aqs/internal/queue"
	"github.com/lockspan/lockspan/aqs/internal/report"
	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/aqs/internal/word"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Condition is a condition queue, like the JDK's ConditionObject. Java guards that with the
// condition's lock. Here a signaller need not hold the lock, so the list has a mutex of its own.
//
// A wait joins the list, and only then gives up the lock, so it misses no signal. It ends when
// somebody takes it off the list: a signaller, or the waiter itself when its time is up. Whoever is
// first decides which of the two happened. A signaller then wakes the waiter or, if that would only
// find the lock held, transfers it to the lock's queue while it sleeps on.
//
// A Condition is a Policy so that it can be described to listeners. It is never acquired.
type Condition struct {
	Core
	mu      step.Mutex
	waiters queue.List[condWaiter]
	length  step.Int64     // of waiters; written under mu
	home    atomic.Uintptr // its address at the first use, to detect a copy; a pointer would form a cycle
}

// CondLock is the lock of a condition, as one waiting goroutine holds it.
type CondLock interface {
	// Policy returns the lock, if that is an exclusive one of package aqs, and the count with which
	// to take it back. Only to such a lock can a signal transfer the waiter.
	Policy() (p Policy, count int64)

	// Unchanged reports whether the condition still has that lock.
	Unchanged() bool

	// FullyRelease gives up all of the goroutine's holds.
	FullyRelease()

	// Relock takes the first hold back. It is not called for a waiter that was transferred.
	Relock(*Request)

	// Restore takes the other holds back.
	Restore()
}

// condWaiter is one wait on a condition. They are reused, as waiters are.
type condWaiter struct {
	link   queue.Link[condWaiter]
	report report.Wait // of the wait for the signal
	lock   CondLock
	policy Policy  // the lock's, or nil
	relock Request // to take the lock back

	// The goroutine sleeps on waiter's parker. A signal either unparks it, or puts waiter in the
	// lock's queue and sets transferred.
	waiter      waiter
	transferred bool
}

var idleCondWaiters = sync.Pool{New: func() any { return new(condWaiter) }}

// Kind implements Policy.
func (*Condition) Kind() probe.Kind { return probe.Cond }

// TryAcquire implements Policy.
func (*Condition) TryAcquire(Attempt) bool { return false }

// Describe implements Policy.
func (c *Condition) Describe(State) State { return State{QueueLength: c.WaitQueueLength()} }

// WaitQueueLength returns how many are waiting for a signal.
func (c *Condition) WaitQueueLength() int { return int(c.length.Load()) }

// CheckCopy panics on a copy, in the words of package sync.
func (c *Condition) CheckCopy() {
	here := c.Address()
	if c.home.Load() == here || c.home.CompareAndSwap(0, here) {
		return
	}
	if c.home.Load() != here { // the swap may only have lost to another first use
		panic("sync.Cond is copied")
	}
}

// unlockList publishes the list's length, and unlocks mu.
func (c *Condition) unlockList() {
	c.length.Store(int64(c.waiters.Len()))
	c.mu.Unlock()
}

// withdraw takes s off the list, or reports false if a signal has done so.
func (c *Condition) withdraw(s *condWaiter) bool {
	c.mu.Lock()
	defer c.unlockList()
	if !s.link.Listed() {
		return false
	}
	c.waiters.Remove(&s.link)
	return true
}

// Await gives up lock until a signal comes or r's limit ends, and then takes it back.
func (c *Condition) Await(r *Request, lock CondLock) error {
	switch {
	case r.contextDone():
		return newWaitError(r.Context, c, 0)
	case !r.mayWait():
		return errUnavailable
	}
	s := idleCondWaiters.Get().(*condWaiter)
	began := s.waiter.parker.UseChannel()
	limit, stop := r.limit()
	defer stop()
	s.begin(c, r, lock, began)

	c.mu.Lock()
	c.waiters.Add(s, &s.link)
	c.unlockList()
	c.fullyRelease(s)

	signalled := s.waiter.parker.Park(limit.Done())
	if !signalled && !c.withdraw(s) {
		signalled = s.waiter.parker.Park(nil) // a signal got there first
	}

	s.reacquire()
	if signalled {
		s.reportEnd(probe.Acquired, nil)
	} else {
		s.reportEnd(probe.CancelAcquire, limit.Err())
	}
	s.recycle()
	if signalled {
		return nil
	}
	return gaveUpError(c, r, began, 0)
}

// begin fills in s, and reports the start of the wait.
func (s *condWaiter) begin(c *Condition, r *Request, lock CondLock, began time.Time) {
	p, count := lock.Policy()
	s.lock = lock
	s.policy = p
	s.relock = *r.Blocking(Exclusive, count)
	r.takeNote(c.Audience())
	if r.Context != nil {
		s.relock.Context = context.WithoutCancel(r.Context) // for its span: the lock must be had
	}
	if p != nil {
		s.relock.takeNote(p.Base().Audience())
		IdentifyHeld(p)
	}
	beginReport(&s.report, c, r)
	s.report.At = s.waiter.instant(began)
	s.report.Tell(probe.AddWaiter | probe.Park)
}

// fullyRelease gives up the lock. If that panics, s must not stay behind to swallow a signal or to
// block the lock's queue.
func (c *Condition) fullyRelease(s *condWaiter) {
	released := false
	defer func() {
		if released {
			return
		}
		if !c.withdraw(s) { // a signal has taken s, and must go to another waiter instead
			s.waiter.parker.Park(nil)
			if s.transferred {
				s.waiter.resume()
				s.waiter.cancelAcquire(probe.ErrPanicked)
			}
			c.Signal(1)
		}
		s.reportEnd(probe.CancelAcquire, probe.ErrPanicked)
	}()
	s.lock.FullyRelease()
	released = true
}

// reacquire takes the lock back.
func (s *condWaiter) reacquire() {
	if s.transferred {
		s.waiter.resume()
		s.waiter.acquireLoop(context.Background())
	} else {
		s.lock.Relock(&s.relock)
	}
	s.lock.Restore()
}

func (s *condWaiter) reportEnd(point probe.Points, cause error) {
	if !s.report.Audience.Listening() {
		return
	}
	if s.transferred {
		s.report.At = max(s.report.At, s.waiter.now.at)
	} else {
		s.report.At = max(s.report.At, step.Now())
	}
	s.report.OK = cause == nil
	s.report.Err = cause
	s.report.Tell(point)
}

// recycle gives s back to the pool, if its waiter can serve another wait.
func (s *condWaiter) recycle() {
	if !s.waiter.reset() {
		return
	}
	s.link = queue.Link[condWaiter]{}
	s.lock = nil
	s.policy = nil
	s.relock = Request{}
	s.transferred = false
	s.report.Reset()
	idleCondWaiters.Put(s)
}

// Signal wakes or transfers the n goroutines that have waited longest.
func (c *Condition) Signal(n int) {
	c.CheckCopy()
	if c.WaitQueueLength() == 0 {
		return
	}
	c.mu.Lock()
	signalled := c.waiters.Take(n)
	c.unlockList()
	me := runtimelink.Goroutine()
	for s := range signalled.All {
		s.transferred = s.wouldQueue()
		if s.transferred {
			s.transferForSignal(me)
			continue
		}
		if s.report.Audience.Listening() {
			s.report.At = max(s.report.At, step.Now())
			s.report.TellOn(me, probe.Signal)
		}
		s.waiter.parker.Unpark(0)
	}
}

// wouldQueue reports whether s, if it were woken, would only find its lock held by another. On a
// free lock it has nothing to wait for but a processor, and that is not contention.
//
// In a synctest bubble the wait for the signal must block durably and the wait for the lock must
// not, so there a waiter always wakes and queues for itself.
func (s *condWaiter) wouldQueue() bool {
	if s.policy == nil || s.waiter.parker.InBubble || !s.lock.Unchanged() {
		return false
	}
	w := s.policy.Base().Word.Load()
	return w.Has(word.Holders) && w.Holder() != s.relock.Goroutine
}

// transferForSignal puts s in its lock's queue without waking it. It runs on the goroutine
// signaller. As soon as addWaiter has closed the queue, s belongs to its own goroutine again.
func (s *condWaiter) transferForSignal(signaller int64) {
	w := &s.waiter
	w.arrive(s.policy, &s.relock, time.Time{})
	s.report.At = max(s.report.At, w.now.at)
	s.report.TellOn(signaller, probe.Signal)
	w.report.Moved = true
	w.report.TellOn(signaller, probe.AddWaiter|probe.Park)
	w.addWaiter()
}
