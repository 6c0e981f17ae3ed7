package trace

import (
	"time"

	"github.com/lockspan/lockspan/aqs"
)

// This file has the records of hangs: stalls, deadlocks and lock orders.

// Contention is a lock that has waiters right now.
type Contention struct {
	Lock        Lock
	QueueLength int
	Waited      time.Duration // by all those so far, added up
	Waiters     []Waiter      // those that have waited longest
	Groups      []Group       // the waiters by stack, the largest few groups first
	Holders     []Holder      // for a semaphore, only while each goroutine releases its own permits
	SharedHolds int64         // readers, or permits in use
	Detail      aqs.Detail    // the lock's when the longest wait began

	// Held is how long the holders have kept others waiting, and GaveUp how many of
	// those have stopped trying.
	Held   time.Duration
	GaveUp int

	suspicions []string
	inForce    func() bool // of a Stall
}

// Suspicions returns, for a [Stall], sentences about a deadlock or a leak that the observer could not
// make sure of. They are for a person, and their words may change.
func (c *Contention) Suspicions() []string { return c.suspicions }

// Group is the waiters for one lock that have the same stack.
type Group struct {
	Waiter // the one that has waited longest
	Size   int
}

// Holder is a goroutine that holds a lock right now.
type Holder struct {
	Actor // its site is where it acquired
	Mode  aqs.Mode
	Depth int

	// Blocked is the lock that it is waiting for, with itself as the only waiter. Only
	// a lock's first holder has it.
	Blocked *Contention

	// What it is doing, known only in a Stall for which it could be seen.
	Status string // as in a stack trace: "sleep", "chan receive"
	Now    []Site
	Exited bool

	// Leaked means that the function which acquired has returned. Blocked, Status and Now
	// are then left out, unless the goroutine is still in the same request.
	//
	// A connection or permit often outlives that function. It has Leaked, and its holder has
	// Exited, only if its goroutine has finished and no other seems to have been handed it.
	Leaked bool

	returned       bool // from the function that acquired, whether or not that is a leak
	mayHaveMovedOn bool // since then, so what its goroutine waits for is not shown
}

// Stall is a lock that has kept goroutines waiting for [Config.StallAfter]: one
// for all that time, or one after another, each of which gave up.
//
// There is one report for a lock and the chain behind it, and a [Victim] for each
// other sampled request that waits there. Of many locks whose waiters have the same
// stack, only the oldest and newest are reported, up to about 64 with their chains.
//
// A cycle through a pool or gate that is not sure to be a [Deadlock] is a stall at once,
// unless stalls are turned off.
//
// A build by "lockspan go" sees what the holder is doing by pausing it alone. Any
// other build looks at most once a second, and for 5% of one processor's time, so a
// report that misses its turn has no holder's stack and cannot tell a leak. With up
// to 128 goroutines it looks in a dump of all stacks, which stops the world for a few
// milliseconds. With more it uses the goroutine profile, which has no ids: a leak is
// still told, but the stack is shown only if the holder's request is still open and
// nobody else is in the function that acquired.
type Stall struct {
	Contention
}

// Deadlock is a cycle of waits. Each link wants the lock that the next one
// holds, and the last wants the first's.
//
// A cycle through a pool or gate counts only if a dump of all stacks shows no goroutine
// that may have been handed a permit: none that a holder started, and none at work in the
// program's own code. With more than 512 goroutines no dump is made, and it is a [Stall].
// An errgroup or a single flight needs no dump, since its holds cannot be handed over.
type Deadlock struct {
	Cycle []Link

	inForce func() bool
}

// Link is one goroutine of a [Deadlock].
type Link struct {
	Waiter
	Wants       Lock
	Cancellable bool // a deadline or a context can end this wait

	Holds     Lock
	HoldsMode aqs.Mode
	HeldAt    []Site // empty if not known

	// Queued means that it does not hold Holds, but is a writer queued for it,
	// which blocks the previous link's read.
	Queued bool
}

// Order is a set of locks that the program has taken in orders that could
// deadlock. The first nesting is the one that closed the cycle, and each one's
// inner lock is the next one's outer. A cycle of one is a read lock taken twice.
type Order struct {
	Time  time.Time
	Cycle []Nesting
}

// Nesting is one lock taken while another was held.
type Nesting struct {
	Actor        // its site is where it took Inner
	Outer, Inner Lock
	OuterAt      []Site
}
