package aqs

import (
	"context"
	"time"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/goroutine"
)

// sleeper is one wait on a Cond.
type sleeper struct {
	prev, next *sleeper // guarded by the list's mutex
	listed     bool

	signal waiter // reports the wait for the signal

	// relock is the wait for the lock, if a signal is to move the sleeper to the
	// lock's queue. The goroutine then sleeps on relock's node from the start.
	relock waiter
	moves  bool
}

func (s *sleeper) parker() *parker {
	if s.moves {
		return &s.relock.node.parker
	}
	return &s.signal.node.parker
}

// condPolicy lets a Cond be described to hooks. It is never acquired.
type condPolicy Cond

func (*condPolicy) kind() Kind              { return KindCond }
func (*condPolicy) tryAcquire(attempt) bool { return false }
func (*condPolicy) blocks(attempt) bool     { return true }
func (*condPolicy) spins(Mode) bool         { return false }
func (*condPolicy) queueing(attempt)        {}
func (*condPolicy) dequeued(attempt, bool)  {}
func (*condPolicy) depth(attempt) int       { return 0 }
func (c *condPolicy) describe(s *State)     { s.QueueLength = (*Cond)(c).QueueLength() }

func (c *Cond) await(r request) error {
	hold := holdOn(c.L)
	switch {
	case r.abandoned():
		return c.core.explain(r.ctx, (*condPolicy)(c), 0)
	case !r.mayWait():
		return errUnavailable
	}
	limit, stop := r.limit()
	defer stop()
	began := time.Now()

	// In a synctest bubble the sleep must be durable and the wait for the lock
	// must not, so there the sleeper wakes and queues for itself.
	s := &sleeper{moves: hold.core != nil && !clock.Faked(began)}
	s.signal.init(&c.core, (*condPolicy)(c), &r, !s.moves)
	if s.moves {
		again := hold.request(r.ctx)
		s.relock.init(hold.core, hold.policy, &again, true)
	}
	s.signal.report(onAddWaiter, onPark)
	c.sleepers.add(s)
	c.suspend(s, &hold)

	signalled := s.parker().park(limit.Done())
	if !signalled && !c.sleepers.withdraw(s) {
		signalled = s.parker().park(nil) // a signal got there first
	}
	if signalled && s.moves {
		s.relock.resume()
		s.relock.wait(context.Background())
	} else {
		hold.relock(r.ctx)
	}
	hold.restore()

	switch {
	case signalled:
		s.signal.reportResumed()
		return nil
	case r.timed:
		s.signal.reportCancelled(limit.Err())
		return errUnavailable
	default:
		s.signal.reportCancelled(limit.Err())
		return c.core.explain(r.ctx, (*condPolicy)(c), time.Since(began))
	}
}

// suspend gives up the lock. If that panics, the sleeper must not stay behind
// to swallow a signal or to block the lock's queue.
func (c *Cond) suspend(s *sleeper, hold *condHold) {
	done := false
	defer func() {
		if done {
			return
		}
		if !c.sleepers.withdraw(s) {
			s.signal.node.park(nil) // until the signaller has finished with s
			if s.moves {
				s.relock.cancelAcquire(errPolicyPanicked)
			}
			c.Signal()
		}
		s.signal.reportCancelled(errPolicyPanicked)
	}()
	hold.suspend()
	done = true
}

// signal wakes or moves a chain of sleepers that have been taken off the list.
func (c *Cond) signal(s *sleeper) {
	for s != nil {
		next, me := s.next, goroutine.ID()
		s.signal.reportFor(me, onSignal)
		if s.moves {
			s.relock.transfer(me)
		}
		s.signal.node.unpark()
		s = next
	}
}
