package prose

import (
	"fmt"
	"strings"

	"github.com/lockspan/lockspan/internal/probe"
)

// Stall is a lock that keeps goroutines waiting.
type Stall struct {
	Blocked         float64 // for how many milliseconds
	Waiting, GaveUp int64
}

// String returns "blocked for 5.00 s, with 3 goroutines waiting and 4 that gave up".
func (s Stall) String() string {
	text := fmt.Sprintf("blocked for %s, with %s waiting", Duration(s.Blocked), Count(s.Waiting, "goroutine"))
	if s.GaveUp > 0 {
		text += fmt.Sprintf(" and %s that gave up", Number(s.GaveUp))
	}
	return text
}

// HolderState is what became of a holder that has not released.
type HolderState struct {
	Exited, Leaked bool
	Status         string // as in a stack trace
}

// Leaked is what a function did that kept its lock.
const Leaked = "returned without releasing"

// Clause returns what follows the holder's name, such as ", which is now in IO wait". It is empty if
// nothing is known.
func (h HolderState) Clause() string {
	switch {
	case h.Exited:
		return ", whose goroutine ended without releasing it"
	case h.Leaked:
		return ", which " + Leaked + " it"
	case h.Status != "":
		return ", which is now in " + h.Status
	}
	return ""
}

// Deadlock is a cycle of waits.
type Deadlock []Link

// Link is one goroutine of a [Deadlock].
type Link struct {
	Goroutine int64

	Holds  string // a lock's name
	HeldAt string // a [Site], or ""
	Queued bool   // it does not hold that lock, but is a writer queued for it

	Wants   Wanted
	WantsAt string // a [Site], or ""
}

func (l Link) String() string {
	verb := "holds"
	if l.Queued {
		verb = "is queued ahead of readers for"
	}
	text := fmt.Sprintf("goroutine %d %s %q and wants %s%s", l.Goroutine, verb, l.Holds, l.Wants, at(l.WantsAt))
	if l.HeldAt != "" {
		text += ", having acquired" + at(l.HeldAt)
	}
	return text
}

// Clauses has one for each of the first links, and one that counts the rest.
func (d Deadlock) Clauses() (clauses []string) {
	const maxShown = 16
	for _, l := range d[:min(len(d), maxShown)] {
		clauses = append(clauses, l.String())
	}
	if more := len(d) - maxShown; more > 0 {
		clauses = append(clauses, fmt.Sprintf("and %d more", more))
	}
	return clauses
}

// DeadlockOf returns the sentence that introduces a cycle of so many goroutines.
func DeadlockOf(goroutines int) string {
	if goroutines == 1 {
		return "A goroutine is waiting for itself."
	}
	return Count(int64(goroutines), "goroutine") + " are waiting for each other."
}

// Outlook is what could still end a deadlock.
type Outlook struct {
	Cancellable bool // a deadline or a context can end one of the waits
	Releasable  bool // any goroutine may release one of the locks
	HandedOver  bool // one of the holds may have been handed to another goroutine
}

// Add takes account of one link: the kind of lock that it holds, and whether its wait can be cancelled.
func (o *Outlook) Add(holdsKind string, cancellable bool) {
	traits := probe.TraitsOf(holdsKind)
	o.Cancellable = o.Cancellable || cancellable
	o.Releasable = o.Releasable || !traits.Owned
	o.HandedOver = o.HandedOver || traits.MayBeHandedOver()
}

// String returns a clause, such as "nothing can end these waits".
func (o Outlook) String() string {
	const (
		blocked    = "they stay blocked "
		cancelled  = "until a deadline or cancellation ends a wait"
		released   = "another goroutine releases one of the locks"
		handedOver = "a connection or permit was handed to another goroutine, which is not always seen"
	)
	switch {
	case o.Cancellable && o.HandedOver:
		return blocked + cancelled + ", unless " + handedOver
	case o.HandedOver:
		return blocked + "unless " + handedOver
	case o.Cancellable && o.Releasable:
		return blocked + cancelled + ", or " + released
	case o.Cancellable:
		return blocked + cancelled
	case o.Releasable:
		return blocked + "unless " + released
	}
	return "nothing can end these waits"
}

// Order is the nestings of locks that together could deadlock.
type Order []Nesting

// Nesting is one lock taken while another was held.
type Nesting struct {
	Outer, Inner     string // their names
	OuterAt, InnerAt string // each a [Site], or ""
}

// String describes the conflicting orders.
func (o Order) String() string {
	parts := make([]string, len(o))
	for i, n := range o {
		parts[i] = fmt.Sprintf("%q taken%s while holding %q", n.Inner, at(n.InnerAt), n.Outer)
		if n.OuterAt != "" {
			parts[i] += " taken" + at(n.OuterAt)
		}
	}
	return strings.Join(parts, "; but ")
}

// AsNestedRead describes a read lock that was taken twice.
func (n Nesting) AsNestedRead() string {
	return fmt.Sprintf("%q read-locked%s while already read-locked%s; %s",
		n.Inner, at(n.InnerAt), at(n.OuterAt), nestedReadRisk)
}

const nestedReadRisk = "a writer that comes between the two deadlocks both"

// OrderRisk returns the sentence that says how an order of so many nestings could deadlock.
// One alone is a read lock that was taken twice.
func OrderRisk(nestings int) string {
	if nestings == 1 {
		return "A read lock was taken twice, and " + nestedReadRisk + "."
	}
	return "These locks were taken in conflicting orders, which deadlocks if they happen at the same time."
}

func at(site string) string {
	if site == "" {
		return ""
	}
	return " at " + site
}
