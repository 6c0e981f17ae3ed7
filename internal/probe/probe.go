// Package probe is how package aqs talks to lockspan's own observer.
//
// The observer listens at the same points as aqs.Hooks, but is trusted, so its
// calls need no guard, and it is told facts that are not part of the public API.
// It never sees a caller's context, except in [Observer.Span] and [Observer.Peek].
package probe

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
)

// Attach installs the observer. Package aqs provides it.
var Attach func(Observer) (detach func())

// DetailOff is set while the detail of the process is "off".
var DetailOff atomic.Bool

// ShakeSeed is 0, unless acquires and releases at detail "all" are to be delayed at random.
var ShakeSeed atomic.Uint64

// Unwrap returns the lock of package aqs that a Locker merely stands for, or else
// the Locker. The stand-ins for sync's locks replace it as they are initialized.
var Unwrap = func(l sync.Locker) sync.Locker { return l }

// BeforeWait and AfterWait surround a wait on one of sync's conditions, so that its lock
// is known by the line that locked it, and not by the condition. Package aqs provides them.
var (
	BeforeWait func(sync.Locker) callsite.Mark
	AfterWait  func(sync.Locker, callsite.Mark)
)

// Keep is Lock or RLock, of a stand-in, for a hold that outlasts its function. Package aqs provides it.
var Keep func(l sync.Locker, shared bool)

// Observer is called on the goroutine that uses a lock, before any hooks.
type Observer interface {
	// Span returns the span in ctx, or nil. It is called under [Shield], and
	// before the lock is taken, which ctx may need for its values.
	Span(ctx context.Context) Span

	// Peek is Span as far as that calls none of the program's code.
	Peek(ctx context.Context) Span

	// Request returns what stands for the calling goroutine's present request, or for none.
	Request(goroutine int64) Span

	// Queued reports points of a queued wait. Calls for one wait have the same
	// Event and do not overlap. The Event is reused after the last.
	Queued(Points, *Event)

	// Unqueued reports an acquire that did not queue, or a release.
	Unqueued(Points, Event)
}

// Span is an OpenTelemetry span, which package aqs only carries.
type Span interface{ IsRecording() bool }

// Points is a set of hook points that were passed at one moment, lowest first.
type Points uint8

// The hook points.
const (
	TryAcquire Points = 1 << iota
	AddWaiter
	Park
	Unpark
	CancelAcquire
	Signal
	Acquired
	Released
)

// Event is an aqs.Event, and what else the lock knew at that moment.
type Event struct {
	Lock    *Lock
	Subject Subject // only while a wait is under way
	At      clock.Instant

	// Since is 0 unless a waiter is asleep behind the holders, or for Released was.
	// It is then since when: each holder had acquired by that time, or else was
	// reported when it did.
	Since clock.Instant

	Goroutine int64
	Site      callsite.Mark   // of the acquire; for Released, that of the hold
	Span      Span            // of the acquire's context
	Stack     *callsite.Stack // of the acquire, for Released, if it was kept; for a gate, Goroutine is then the one that acquired
	Count     int64
	Err       error

	// These are a gate's.
	Level Level  // when a wait began, or when the queue last moved before it ended
	Usage *Usage // for Released; like Stack, it is reused once the call returns

	Holder          int64 // exclusively, when the wait or the release began
	Depth, MaxDepth int

	Shared, OK, Try, Cancellable bool

	Exact    bool // the hold began at Since
	Verbose  bool // the detail is "all"
	Muted    bool // the detail is "off", and the event is only for the sake of earlier waits
	Moved    bool // a Cond's signaller began the wait
	Expected bool // its goroutine is not blocked, and may have gone on to other work
	Handed   bool // for Released, as in a Holder

	// Scratch is the observer's. It stays with a wait's Event when that is reused.
	Scratch any
}

// Subject is the lock that a wait is for.
type Subject interface {
	Occupancy() Occupancy
}

// Occupancy says who has a lock at about one moment.
type Occupancy struct {
	Holders         []Holder // those that the lock can name: up to MaxHolders, or more of a gate
	SharedHolds     int64
	Size            int64 // of a gate
	Depth, MaxDepth int
	Since           clock.Instant // as in an Event
}

// MaxHolders bounds an Occupancy.
const MaxHolders = 64

// Holder is a goroutine that has acquired, and has not released.
type Holder struct {
	Goroutine int64
	Site      callsite.Mark
	Span      Span
	Shared    bool
	Outlasted bool // a writer has given up during this read hold
	Handed    bool // another goroutine has used the connection that it took

	Stack *callsite.Stack // of the acquire, if it was kept
	Count int64           // of a gate's permits
}
