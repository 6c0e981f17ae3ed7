package aqs

import (
	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/internal/goroutine"
)

// core is the queued synchronizer. Every lock embeds one and supplies a policy.
//
// The wake-up handshake is what prevents a lost wake-up:
//
//	the first waiter    sets the wake flag, then tries again, then parks
//	a release           changes the state, then reads the wake flag
//
// One of the two must see the other's write. Whoever clears the flag must wake
// the waiter that is then first. Whoever makes a sleeping node first (by
// acquiring, by cancelling, or by moving it from a Cond) does the waiter's
// half for it: see passOn.
//
// A release that finds the flag clear does nothing more, even if the queue is
// long, because the first waiter is awake. That is why contention is cheap to
// observe: hooks see only the holds that somebody slept through.
type core struct {
	word step.Uint64 // see word.go
	side step.Pointer[Handle]
}

// policy is what differs between locks. The methods after tryAcquire have
// defaults on core, which suit a lock whose whole state is the word.
type policy interface {
	kind() Kind

	// tryAcquire makes one attempt, without blocking.
	tryAcquire(attempt) bool

	// blocks reports whether a would certainly fail until a later release.
	// False is always safe, and costs a futile wake-up.
	blocks(a attempt) bool

	// spins reports whether to retry briefly before parking. A fair lock does
	// not: a spinning goroutine has no place in the order.
	spins(Mode) bool

	// queueing is called before a joins the queue, and dequeued after it left.
	queueing(a attempt)
	dequeued(a attempt, acquired bool)

	// depth returns how many times a's goroutine holds the lock, having acquired.
	depth(a attempt) int

	// describe completes what the word says about the lock.
	describe(*State)
}

// attempt is one goroutine's claim on a lock.
type attempt struct {
	goroutine int64
	count     int64 // permits, or the argument of a Synchronizer's policy
	mode      Mode
	standing  standing
}

// standing says what an attempt owes to the queue.
type standing uint8

const (
	arriving standing = iota // will queue if it fails
	barging                  // a Try method: ignores fairness
	leading                  // is the first waiter
)

func (c *core) blocks(a attempt) bool {
	if a.mode == Shared {
		return c.word.Load()&exclusive != 0
	}
	return c.word.Load()&holderBits != 0
}

func (*core) spins(Mode) bool        { return true }
func (*core) queueing(attempt)       {}
func (*core) dequeued(attempt, bool) {}
func (*core) depth(attempt) int      { return 1 }
func (*core) describe(*State)        {}

// mustYield is the whole of fairness: it reports whether a must leave the lock
// to those who are queued.
func (c *core) mustYield(a attempt, fair bool) bool {
	if a.standing == leading {
		return false
	}
	if c.word.Load()&handOff != 0 {
		if c.QueueLength() > 0 {
			return true
		}
		c.word.And(^handOff)
	}
	return fair && a.standing == arriving && c.QueueLength() > 0
}

// takeExclusive takes the word if nobody holds it.
func (c *core) takeExclusive(goroutine int64) bool {
	for {
		w := c.word.Load()
		if w&holderBits != 0 {
			return false
		}
		if c.word.CompareAndSwap(w, w|heldBy(goroutine)) {
			return true
		}
	}
}

func (c *core) heldByCaller() bool { return holderOf(c.word.Load()) == goroutine.ID() }

// setFlag avoids the write if flag is already set.
func (c *core) setFlag(flag uint64) {
	if c.word.Load()&flag == 0 {
		c.word.Or(flag)
	}
}

// lane is a queue with its wake flag.
type lane struct {
	*queue
	wake uint64
}

// passOn does the waiter's half of the wake-up handshake for the first waiter
// in l, which may be asleep. It is how shared acquires cascade.
func (c *core) passOn(p policy, l lane) {
	next := l.first()
	if next == nil {
		return
	}
	c.setFlag(l.wake)
	if !p.blocks(next.attempt) {
		c.side.Load().wake(c.claimWake(l.wake))
	}
}
