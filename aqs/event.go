package aqs

import (
	"context"
	"time"

	"github.com/lockspan/lockspan/aqs/internal/core"
	"github.com/lockspan/lockspan/aqs/internal/report"
	"github.com/lockspan/lockspan/internal/clock"
)

// Event is what a hook is told. Keeping one keeps its lock alive.
type Event struct {
	Lock      *Handle
	Goroutine int64 // id of the goroutine that acquires, waits or releases
	Count     int64 // permits, the argument of a Synchronizer's method, or 1

	// Context is the one given to the acquiring method, or nil. For Released it
	// is that of the hold that ended, when known; its owner may have reused it since.
	Context context.Context

	Err    error // for CancelAcquire: why
	Holder int64 // for Released: the goroutine that had acquired exclusively, or 0

	// Depth is how many times the goroutine holds the lock after an Acquired or
	// Released. MaxDepth, for Released, is the greatest Depth during the hold.
	Depth, MaxDepth int

	// Detail is the level at which the event was made. For a mutex or a
	// read-write lock, an Acquired at DetailAll is followed by its Released even
	// if detail drops in between.
	Detail Detail

	Mode   Mode
	OK     bool // for TryAcquire: it succeeded
	Try    bool // the method called never waits
	Queued bool // the event is part of a queued wait

	// Cancellable is true of a queued wait that a deadline or a context can end.
	Cancellable bool

	at     clock.Instant
	policy core.Policy
	locals *report.Locals // of the wait
}

func eventOf(c *report.Call) Event {
	e := Event{
		Lock:        (*Handle)(c.Handle.Seal()),
		Goroutine:   c.Goroutine,
		Count:       c.Count,
		Context:     c.Context,
		Err:         c.Err,
		Depth:       c.Depth,
		MaxDepth:    c.MaxDepth,
		Detail:      DetailContention,
		OK:          c.OK,
		Try:         c.Try,
		Queued:      c.Locals != nil,
		Cancellable: c.Cancellable,
		at:          c.At,
		policy:      c.Of.(core.Policy),
		locals:      c.Locals,
	}
	if !e.Queued {
		e.Holder = c.Holder
	}
	if c.Verbose {
		e.Detail = DetailAll
	}
	if c.Shared {
		e.Mode = Shared
	}
	return e
}

// Time returns when the event happened, by the real clock even inside a
// testing/synctest bubble.
func (e Event) Time() time.Time { return e.at.Time() }

// State returns the lock's state now, which is not always its state at the
// time of the event. It may be called later, from any goroutine.
func (e Event) State() State { return State(core.StateOf(e.policy)) }

// HolderContext returns the context with which the present exclusive holder
// acquired the lock, or nil if it is not known.
func (e Event) HolderContext() context.Context { return e.policy.Base().HolderContext() }
