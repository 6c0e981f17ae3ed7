// Package core is the queued synchronizer: one acquire loop and one release, to which
// each lock supplies a [Policy].
//
// The wake-up handshake is what prevents a lost wake-up:
//
//	the first waiter    sets WakeFirst, then tries again, then parks
//	a release           changes the state, then reads WakeFirst
//
// One of the two must see the other's write. Whoever clears the flag must wake
// the waiter that is then first. Whoever makes a sleeping node first (by
// acquiring, by cancelling, or by moving it from a Cond) does the waiter's
// half for it: see passOn.
//
// A release that finds the flag clear does nothing more, even if the queue is
// long, because the first waiter is awake. That is why contention is cheap to
// observe: hooks see only the holds that somebody slept through.
//
// A lock is three words, and none is a pointer: flags with the holder's id or a count
// of readers, where the holder acquired, and a few small numbers. All else is in tables
// by the lock's address, and only while it is needed. Each of the packages beside this
// one imports only those above it here:
//
//	step              the operations at which the explorer can switch goroutines
//	word, race        the flags; what the race detector is told
//	park, shake       sleeping and waking; random delays in a test
//	queue             the waiters of every lock
//	holders, stripes  readers' names; their count, spread over cache lines
//	identity, report  a lock's name and history; calls to the observer and the hooks
//	core              the acquire loop, spinning and conditions
//	gate              pools and gates that are other people's code
//	policy            what differs between the locks
package core

import (
	"github.com/lockspan/lockspan/aqs/internal/queue"
	"github.com/lockspan/lockspan/aqs/internal/report"
	"github.com/lockspan/lockspan/aqs/internal/word"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Core is what every lock embeds. It has no pointer, so it can lie wherever a lock of
// package sync can. All else is in tables, by its address.
type Core struct {
	word.Cell
	Identity report.Identity
	Spare    word.Pair // the policy's
}

// Policy is what differs between locks. The methods after TryAcquire have
// defaults on Core, which suit a lock whose whole state is the word.
type Policy interface {
	Kind() probe.Kind

	// TryAcquire makes one attempt, without blocking.
	TryAcquire(Attempt) bool

	// Base returns the embedded Core.
	Base() *Core

	// Blocks reports whether a waiter may go on sleeping until a later release. False
	// is always safe, and costs a futile wake-up.
	Blocks(mode Mode, count int64) bool

	// Spin retries briefly, if that suits the lock, because most holds are shorter
	// than a park and an unpark. Time spent here before queueing is not a wait.
	Spin(Attempt) bool

	// Joined and GaveUp are called with the queue open, after n has joined it or has left
	// it without acquiring. They return the readers that this has admitted.
	Joined(q *queue.Queue, n *queue.Node) queue.Batch[queue.Node]
	GaveUp(q *queue.Queue, n *queue.Node) queue.Batch[queue.Node]

	// Forfeit ends the hold of an admitted reader whose goroutine a hook has ended.
	Forfeit()

	// Depth returns how many times goroutine holds the lock, having acquired.
	Depth(goroutine int64, mode Mode) int

	// Describe completes what the word says about the lock.
	Describe(State) State

	// SharedHolders returns those that the lock can name.
	SharedHolders() []probe.Holder
}

// Mode is an aqs.Mode.
type Mode = queue.Mode

// The modes of acquiring.
const (
	Exclusive = queue.Exclusive
	Shared    = queue.Shared
)

// Attempt is one goroutine's claim on a lock.
type Attempt struct {
	Caller
	Count    int64 // permits, or the argument of a Synchronizer's policy
	Mode     Mode
	Standing Standing
}

// Standing says what an attempt owes to the queue.
type Standing uint8

// The standings.
const (
	Arriving Standing = iota // will queue if it fails
	Barging                  // a Try method: ignores fairness
	Leading                  // is the first waiter
	Admitted                 // is a queued reader whose hold has been counted for it
)

// Base implements Policy.
func (c *Core) Base() *Core { return c }

// Blocks implements Policy.
func (c *Core) Blocks(mode Mode, _ int64) bool {
	if mode == Shared {
		return c.Word.Load().Has(word.Exclusive)
	}
	return c.Word.Load().Has(word.Holders)
}

// Spin implements Policy.
func (*Core) Spin(Attempt) bool { return false }

// Joined implements Policy.
func (*Core) Joined(*queue.Queue, *queue.Node) (none queue.Batch[queue.Node]) { return none }

// GaveUp implements Policy.
func (*Core) GaveUp(*queue.Queue, *queue.Node) (none queue.Batch[queue.Node]) { return none }

// Forfeit implements Policy.
func (*Core) Forfeit() {}

// Depth implements Policy.
func (*Core) Depth(int64, Mode) int { return 1 }

// Describe implements Policy.
func (*Core) Describe(s State) State { return s }

// SharedHolders implements Policy.
func (*Core) SharedHolders() []probe.Holder { return nil }

// Address is the lock's key in the tables. It never changes: a lock that is used
// as a Policy escapes to the heap, as one of package sync does.
func (c *Core) Address() uintptr { return runtimelink.Address(c) }

// QueueLength returns how many goroutines are queued.
func (c *Core) QueueLength() int { return queue.Length(c.Address()) }

// FirstWaiter returns the goroutine that has waited longest, and what for.
func (c *Core) FirstWaiter() (goroutine int64, mode Mode, ok bool) {
	if c.QueueLength() == 0 {
		return 0, 0, false
	}
	q := queue.Open(c.Address())
	defer q.Close()
	if n := q.Waiters.First(); n != nil {
		return n.Goroutine, n.Mode, true
	}
	return 0, 0, false
}

// MustYield is the whole of fairness: it reports whether a must leave the lock
// to those who are queued.
func (c *Core) MustYield(a Attempt, fair bool) bool {
	if a.Standing == Leading {
		return false
	}
	return c.Word.Load().Has(word.Reserved) || fair && a.Standing == Arriving && c.QueueLength() > 0
}

// TakeExclusive takes the word if nobody holds it.
func (c *Core) TakeExclusive(by Caller) bool {
	for {
		w := c.Word.Load()
		if w.Has(word.Holders) {
			return false
		}
		if c.Enter(w, w|word.HeldBy(by.Goroutine), by.Site) {
			return true
		}
	}
}

// TakeFree is the fast path of an acquire: it replaces a zero word with held.
func (c *Core) TakeFree(held word.Word, site callsite.Mark) bool {
	return !report.Detour().Load() && c.Enter(0, held, site)
}

// HeldByCaller reports whether the calling goroutine is the exclusive holder.
func (c *Core) HeldByCaller() bool { return c.Word.Load().Holder() == runtimelink.Goroutine() }

// SetDetail sets the lock's own detail.
func (c *Core) SetDetail(d report.Detail) {
	c.Identity.SetDetail(int32(d))
	if d == report.All {
		c.Word.Set(word.Verbose) // which closes the fast paths
	}
}

func (c *Core) ownDetail() report.Detail { return report.Detail(c.Identity.Detail()) }

// Audience returns who listens to the lock.
func (c *Core) Audience() report.Audience { return report.AudienceOf(c.ownDetail()) }

// Identify returns the lock's handle, complete enough to be shown to listeners.
func Identify(p Policy) *report.Handle {
	c := p.Base()
	h := c.Identity.Handle()
	c.identify(h, p.Kind())
	return h
}

// identify uses the lock's address, and does not read its memory.
func (c *Core) identify(h *report.Handle, kind probe.Kind) {
	if h.Lock.Kind() != 0 && h.Lock.Naming.Identified() {
		return
	}
	h.Lock.SetKind(kind)
	h.Lock.Naming.Identify(c.Address(), kind == probe.Cond)
}

// IdentifyHeld names a lock after its holder's site. It is for a goroutine that is about to
// wait on a condition, or the lock would be named after that, or after the signaller.
func IdentifyHeld(p Policy) {
	c := p.Base()
	h := c.Identity.Handle()
	h.Lock.Naming.IdentifyHeld(c.Address(), c.Site.Get())
	c.identify(h, p.Kind())
}

// Name returns the lock's name, for a message.
func Name(p Policy) string { return Identify(p).Lock.Name() }
