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

// Condition is a condition queue. Java guards it with the condition's lock; here a
// signaller need not hold that, so the list has a mutex of its own. Whoever takes a
// sleeper off the list decides between signal and cancellation.
//
// It is a Policy so that it can be described to listeners, and is never acquired.
type Condition struct {
	Core
	mu       step.Mutex
	sleepers queue.List[sleeper]
	length   step.Int64     // written under mu
	home     atomic.Uintptr // detects a copy; a pointer would form a cycle
}

// Hold is a goroutine's hold on a condition's Locker.
type Hold interface {
	// Lock returns the lock, if that is exclusive and has this queue, and the count with which
	// to take it back. A signal can move the waiter there.
	Lock() (p Policy, count int64)

	// StillOver reports whether the condition still has that lock.
	StillOver() bool

	// Suspend gives all of the hold up. Relock takes the first of it back, unless a signal has
	// moved the waiter, and Restore the rest.
	Suspend()
	Relock(*Request)
	Restore()
}

// sleeper is one wait on a condition. Sleepers are reused, as waiters are.
type sleeper struct {
	link   queue.Link[sleeper]
	report report.Wait // of the wait for the signal
	hold   Hold
	lock   Policy  // the hold's, or nil
	again  Request // for the lock

	// The goroutine sleeps on relock's parker. A signal either unparks it, or moves
	// relock to the lock's queue and sets moved.
	relock waiter
	moved  bool
}

var idleSleepers = sync.Pool{New: func() any { return new(sleeper) }}

// Kind implements Policy.
func (*Condition) Kind() probe.Kind { return probe.Cond }

// TryAcquire implements Policy.
func (*Condition) TryAcquire(Attempt) bool { return false }

// Describe implements Policy.
func (c *Condition) Describe(State) State { return State{QueueLength: c.Sleepers()} }

// Sleepers returns how many are waiting for a signal.
func (c *Condition) Sleepers() int { return int(c.length.Load()) }

// CheckCopy panics on a copy, in the words of package sync.
func (c *Condition) CheckCopy() {
	if here := c.Address(); c.home.Load() != here && !c.home.CompareAndSwap(0, here) && c.home.Load() != here {
		panic("sync.Cond is copied")
	}
}

func (c *Condition) unlock() {
	c.length.Store(int64(c.sleepers.Len()))
	c.mu.Unlock()
}

// withdraw removes s, or reports false if a signal has taken it.
func (c *Condition) withdraw(s *sleeper) bool {
	c.mu.Lock()
	defer c.unlock()
	if !s.link.Listed() {
		return false
	}
	c.sleepers.Remove(&s.link)
	return true
}

// Await gives up hold until a signal comes or r's limit ends, and takes it back.
func (c *Condition) Await(r *Request, hold Hold) error {
	switch {
	case r.abandoned():
		return explain(r.Context, c, 0)
	case !r.mayWait():
		return errUnavailable
	}
	s := idleSleepers.Get().(*sleeper)
	began := s.relock.parker.UseChannel()
	limit, stop := r.limit()
	defer stop()
	s.begin(c, r, hold, began)
	c.mu.Lock()
	c.sleepers.Add(s, &s.link)
	c.unlock()
	c.suspend(s)
	signalled := s.relock.parker.Park(limit.Done())
	if !signalled && !c.withdraw(s) {
		signalled = s.relock.parker.Park(nil) // a signal got there first
	}
	s.resume()
	if signalled {
		s.end(probe.Acquired, nil)
	} else {
		s.end(probe.CancelAcquire, limit.Err())
	}
	s.retire()
	if signalled {
		return nil
	}
	return refusal(c, r, began, 0)
}

func (s *sleeper) begin(c *Condition, r *Request, hold Hold, began time.Time) {
	lock, count := hold.Lock()
	s.hold, s.lock, s.again = hold, lock, *r.Blocking(Exclusive, count)
	r.takeNote(c.Audience())
	if r.Context != nil {
		s.again.Context = context.WithoutCancel(r.Context) // for its span: the lock must be had
	}
	if lock != nil {
		s.again.takeNote(lock.Base().Audience())
		IdentifyHeld(lock)
	}
	beginReport(&s.report, c, r)
	s.report.At = s.relock.instant(began)
	s.report.Tell(probe.AddWaiter | probe.Park)
}

// suspend gives up the lock. If that panics, the sleeper must not stay behind
// to swallow a signal or to block the lock's queue.
func (c *Condition) suspend(s *sleeper) {
	done := false
	defer func() {
		if done {
			return
		}
		if !c.withdraw(s) {
			s.relock.parker.Park(nil)
			if s.moved {
				s.relock.resume()
				s.relock.cancelAcquire(errPolicyPanicked)
			}
			c.Signal(1)
		}
		s.end(probe.CancelAcquire, errPolicyPanicked)
	}()
	s.hold.Suspend()
	done = true
}

// resume takes the lock back.
func (s *sleeper) resume() {
	if s.moved {
		s.relock.resume()
		s.relock.wait(context.Background())
	} else {
		s.hold.Relock(&s.again)
	}
	s.hold.Restore()
}

func (s *sleeper) end(point probe.Points, cause error) {
	if !s.report.Audience.Listening() {
		return
	}
	if s.moved {
		s.report.At = max(s.report.At, s.relock.now.at)
	} else {
		s.report.At = max(s.report.At, step.Now())
	}
	s.report.OK, s.report.Err = cause == nil, cause
	s.report.Tell(point)
}

func (s *sleeper) retire() {
	if s.relock.retire() {
		s.link, s.hold, s.lock, s.again, s.moved = queue.Link[sleeper]{}, nil, nil, Request{}, false
		s.report.Reset()
		idleSleepers.Put(s)
	}
}

// Signal wakes or moves the n sleepers that have waited longest.
func (c *Condition) Signal(n int) {
	c.CheckCopy()
	if c.Sleepers() == 0 {
		return
	}
	c.mu.Lock()
	signalled := c.sleepers.Take(n)
	c.unlock()
	me := runtimelink.Goroutine()
	for s := range signalled.All {
		s.moved = s.wouldQueue()
		if s.moved {
			s.move(me)
			continue
		}
		if s.report.Audience.Listening() {
			s.report.At = max(s.report.At, step.Now())
			s.report.TellOn(me, probe.Signal)
		}
		s.relock.parker.Unpark(0)
	}
}

// wouldQueue reports whether s, if it were woken, would only find its lock held by
// another. On a free lock it has nothing to wait for but a processor, and that is
// not contention. In a synctest bubble the sleep must be durable and the wait for
// the lock must not, so there it wakes and queues for itself.
func (s *sleeper) wouldQueue() bool {
	if s.lock == nil || s.relock.parker.Bubbled || !s.hold.StillOver() {
		return false
	}
	w := s.lock.Base().Word.Load()
	return w.Has(word.Holders) && w.Holder() != s.again.Goroutine
}

// move puts s in its lock's queue without waking it. It runs on the goroutine
// signaller, and the waiter is its own again as soon as the queue is closed.
func (s *sleeper) move(signaller int64) {
	w := &s.relock
	w.arrive(s.lock, &s.again, time.Time{})
	s.report.At = max(s.report.At, w.now.at)
	s.report.TellOn(signaller, probe.Signal)
	w.report.Moved = true
	w.report.TellOn(signaller, probe.AddWaiter|probe.Park)
	w.addWaiter()
}
