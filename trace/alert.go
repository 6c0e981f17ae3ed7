package trace

import (
	"fmt"
	"strings"
	"time"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/suspicion"
)

func init() {
	suspicion.Of = func(contention any) []string { return contention.(*Contention).suspicions }
}

// Contention is a lock that has waiters right now.
type Contention struct {
	Lock        Lock
	QueueLength int
	Waiters     []Waiter   // those that have waited longest
	Groups      []Group    // the waiters by stack, the largest few groups first
	Holders     []Holder   // those of permits, while each gives back its own
	SharedHolds int64      // readers, or permits in use
	Detail      aqs.Detail // the lock's when the longest wait began

	// Held is how long the holders have kept others waiting, and GaveUp how many of
	// those have stopped trying.
	Held   time.Duration
	GaveUp int

	suspicions []string // of a Stall: sentences about what could not be made sure of
}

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
// A cycle through a pool or gate that is not sure to be a [Deadlock] is a stall at once.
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
type Deadlock struct {
	Cycle []Link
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

// String describes the cycle, and what could still end it.
func (d *Deadlock) String() string {
	var b strings.Builder
	var cancellable, unowned, permits bool
	const maxShown = 16
	for i, l := range d.Cycle {
		cancellable = cancellable || l.Cancellable
		unowned = unowned || !probe.TraitsOf(l.Holds.Kind).Owned
		permits = permits || probe.TraitsOf(l.Holds.Kind).HandedOver
		if i >= maxShown {
			continue
		}
		has, since := "holds", ""
		if len(l.HeldAt) > 0 {
			since = ", having acquired" + at(l.HeldAt)
		}
		if l.Queued {
			has = "is queued ahead of readers for"
		}
		fmt.Fprintf(&b, "goroutine %d %s %q and wants %q%s%s; ", l.Goroutine, has, l.Holds.Name, l.Wants.Name, at(l.Stack), since)
	}
	if more := len(d.Cycle) - maxShown; more > 0 {
		fmt.Fprintf(&b, "and %d more; ", more)
	}
	switch {
	case cancellable && permits:
		b.WriteString("they stay blocked until a deadline or cancellation ends a wait, unless a connection or permit was handed to another goroutine, which is not always seen")
	case permits:
		b.WriteString("they stay blocked unless a connection or permit was handed to another goroutine, which is not always seen")
	case cancellable && unowned:
		b.WriteString("they stay blocked until a deadline or cancellation ends a wait, or another goroutine releases one of the locks")
	case cancellable:
		b.WriteString("they stay blocked until a deadline or cancellation ends a wait")
	case unowned:
		b.WriteString("they stay blocked unless another goroutine releases one of the locks")
	default:
		b.WriteString("nothing can end these waits")
	}
	return b.String()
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

// String describes the conflicting orders, with their sites.
func (o *Order) String() string {
	if n := o.Cycle; len(n) == 1 && n[0].Outer == n[0].Inner {
		return fmt.Sprintf("%q read-locked%s while already read-locked%s; a writer that comes between the two deadlocks both",
			n[0].Inner.Name, at(n[0].Stack), at(n[0].OuterAt))
	}
	parts := make([]string, len(o.Cycle))
	for i, n := range o.Cycle {
		parts[i] = fmt.Sprintf("%q taken%s while holding %q", n.Inner.Name, at(n.Stack), n.Outer.Name)
		if len(n.OuterAt) > 0 {
			parts[i] += " taken" + at(n.OuterAt)
		}
	}
	return strings.Join(parts, "; but ")
}

func at(stack []Site) string {
	if len(stack) == 0 {
		return ""
	}
	return " at " + stack[0].String()
}

// String returns "shop.(*Inventory).Restock (inventory.go:42)", or "" for the
// zero Site.
func (s Site) String() string {
	if s.Function == "" {
		return ""
	}
	return fmt.Sprintf("%s (%s:%d)", callsite.Short(s.Function), s.File[strings.LastIndexByte(s.File, '/')+1:], s.Line)
}
