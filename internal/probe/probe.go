package probe

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/lockspan/lockspan/internal/callsite"
)

// Observer is called on the goroutine that uses a lock, before any hooks.
type Observer interface {
	// Span returns the span in ctx, or nil. That may run the program's code, so it is called under
	// the re-entry guard. It is called before the lock is taken, which ctx may need for its values.
	Span(ctx context.Context) Span

	// SpanIfSafe is Span, but returns nil where that would run any of the program's code.
	SpanIfSafe(ctx context.Context) Span

	// Request returns what stands for the calling goroutine's present request, or for none.
	Request(goroutine int64) Span

	// Queued reports points of a queued wait. The calls for one wait have the same Event, and do
	// not overlap. The Event is reused after the last.
	Queued(Points, *Event)

	// Unqueued reports an acquire that did not queue, or a release.
	Unqueued(Points, Event)
}

// Span is an OpenTelemetry span, or whatever else the observer lets stand for a request. Package aqs
// only carries it from an acquire to the events of that hold, and so need not import OpenTelemetry.
type Span interface{ IsRecording() bool }

// Package aqs sets these as it is initialized. They give lockspan's other packages what a user must
// not have, and so cannot be exported by aqs itself.
var (
	// Attach installs the observer.
	Attach func(Observer) (detach func())

	// Keep is Lock or RLock for a hold that outlasts the function which takes it, as a
	// transaction's does. Such a hold keeps its whole stack. l is a stand-in: see Unwrap.
	Keep func(l sync.Locker, shared bool)

	// BeforeWait and AfterWait surround a wait on a sync.Cond, which unlocks and relocks its lock.
	// The first returns the line that had locked it, and the second puts that back, so that the
	// hold is not put down to a line in package sync.
	BeforeWait func(sync.Locker) callsite.Packed
	AfterWait  func(sync.Locker, callsite.Packed)
)

// Unwrap returns the lock of package aqs that is inside a stand-in, or else l itself. Stand-ins are
// the types that "lockspan go" swaps in for sync's locks, and their package sets this variable.
var Unwrap = func(l sync.Locker) sync.Locker { return l }

// DetailOff is set while the detail of the process is "off". Package aqs writes it.
var DetailOff atomic.Bool

// ShakeSeed is 0, unless acquires and releases at the detail "all" are to be delayed at random, which
// brings out rare interleavings in a test. Package aqs reads it.
var ShakeSeed atomic.Uint64
