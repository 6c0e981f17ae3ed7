package core

import (
	"github.com/lockspan/lockspan/aqs/internal/queue"
	"github.com/lockspan/lockspan/aqs/internal/report"
	"github.com/lockspan/lockspan/aqs/internal/word"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Core is what every lock embeds. It has no pointer, so it can lie wherever a lock of package sync
// can. All else is in tables, by its address.
type Core struct {
	word.Cell
	Identity report.Identity
	Spare    word.Pair // for the policy to use
}

// Policy is what differs between locks. The methods after TryAcquire have
// defaults on Core, which suit a lock whose whole state is the word.
type Policy interface {
	Kind() probe.Kind

	// TryAcquire makes one attempt, without blocking.
	TryAcquire(Attempt) bool

	// Base returns the embedded Core.
	Base() *Core

	// Blocks reports whether a waiter for count in mode may go on sleeping until a later release.
	// False is always safe, and costs a futile wake-up.
	Blocks(mode Mode, count int64) bool

	// Spin retries briefly, if that suits the lock, because most holds are shorter
	// than a park and an unpark. Time spent here before queueing is not a wait.
	Spin(Attempt) bool

	// OnEnqueue and OnCancel are called with the queue open, after n has joined it or has left it
	// without acquiring. They return the readers that this has admitted, for the caller to wake.
	OnEnqueue(q *queue.Queue, n *queue.Node) queue.Batch[queue.Node]
	OnCancel(q *queue.Queue, n *queue.Node) queue.Batch[queue.Node]

	// DropAdmitted ends the hold of an admitted reader whose goroutine a hook has ended.
	DropAdmitted()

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

// Attempt is what a policy is told of one try to acquire.
type Attempt struct {
	Caller
	Count    int64 // permits, or the argument of a Synchronizer's policy
	Mode     Mode
	Standing Standing
}

// Standing is where an attempt stands in relation to the queue, which decides whom it must let go first.
type Standing uint8

// The standings.
const (
	Arriving     Standing = iota // will queue if it fails
	Barging                      // a Try method: ignores fairness
	FirstInQueue                 // is the first waiter
	Admitted                     // is a queued reader whose hold has been counted for it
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

// OnEnqueue implements Policy.
func (*Core) OnEnqueue(*queue.Queue, *queue.Node) (none queue.Batch[queue.Node]) { return none }

// OnCancel implements Policy.
func (*Core) OnCancel(*queue.Queue, *queue.Node) (none queue.Batch[queue.Node]) { return none }

// DropAdmitted implements Policy.
func (*Core) DropAdmitted() {}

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

// MustYield is the whole of fairness: it reports whether a must leave the lock to those who are
// queued. For a fair lock it is the JDK's hasQueuedPredecessors.
func (c *Core) MustYield(a Attempt, fair bool) bool {
	if a.Standing == FirstInQueue {
		return false
	}
	if c.Word.Load().Has(word.Reserved) {
		return true
	}
	return fair && a.Standing == Arriving && c.QueueLength() > 0
}

// TakeExclusive takes the word if nobody holds it.
func (c *Core) TakeExclusive(by Caller) bool {
	for {
		w := c.Word.Load()
		if w.Has(word.Holders) {
			return false
		}
		if c.TrySetHolder(w, w|word.HeldBy(by.Goroutine), by.Site) {
			return true
		}
	}
}

// TakeFree is the fast path of an acquire: it replaces a zero word with held.
func (c *Core) TakeFree(held word.Word, site callsite.Packed) bool {
	return !report.FastPathsClosed().Load() && c.TrySetHolder(0, held, site)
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

// identify gives h the lock's kind, and an origin to infer a name from. It uses the lock's address
// and does not read its memory, so a release may call it.
func (c *Core) identify(h *report.Handle, kind probe.Kind) {
	if h.Lock.Kind() != 0 && h.Lock.Naming.Identified() {
		return
	}
	h.Lock.SetKind(kind)
	h.Lock.Naming.Identify(c.Address(), kind == probe.Cond)
}

// IdentifyHeld names a lock after its holder's site. It is for a goroutine that is about to wait on
// a condition. Otherwise the lock would be named after the call of Wait, or after the signaller.
func IdentifyHeld(p Policy) {
	c := p.Base()
	h := c.Identity.Handle()
	h.Lock.Naming.IdentifyHeld(c.Address(), c.Site.Get())
	c.identify(h, p.Kind())
}

// Name returns the lock's name, for a message.
func Name(p Policy) string { return Identify(p).Lock.Name() }
