package probe

import (
	"errors"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
)

// ErrPanicked is the Err of a wait that a panic has ended.
var ErrPanicked = errors.New("aqs: the policy panicked")

// Points is a set of hook points that were passed at one moment, lowest first.
type Points uint8

// The hook points, which aqs.Hooks explains.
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
	Subject Subject // can be asked who holds the lock; set only while a wait is under way
	At      clock.Instant

	// Since is the lock's stamp: since when a waiter has been asleep behind the present holds. It stands
	// in for their start, which is not known, because an acquire that does not wait reads no clock.
	// Each holder had acquired by that time, or else was reported when it did. It is 0 if no waiter
	// is asleep, or for Released, if none was.
	Since clock.Instant

	// Goroutine is the one that acquires, waits or releases. But when a gate's Released has a Stack,
	// it is the one that had acquired.
	Goroutine int64

	Site  callsite.Packed // of the acquire; for Released, of the acquire that began the hold
	Span  Span            // of that acquire's context
	Stack *callsite.Stack // for Released: of that acquire, if it was kept
	Count int64           // permits, the argument of a Synchronizer's method, or 1
	Err   error           // for CancelAcquire: why

	// WaitPerPermit is set by a gate. At the start of a wait it is the present value. At the end
	// it is the value when the queue last moved, since the time after that was only the wake-up.
	WaitPerPermit WaitPerPermit

	// Usage is for a gate's Released. Like Stack, it is reused once the call returns.
	Usage *Usage

	Holder   int64 // the exclusive holder when the wait or the release began, or 0
	Depth    int   // how many times the goroutine holds the lock afterwards
	MaxDepth int   // for Released: the greatest Depth during the hold

	Shared      bool // the mode
	OK          bool // the attempt succeeded
	Try         bool // the method that was called never waits
	Cancellable bool // a deadline or a context can end the wait

	Exact   bool // Since is the true start of the hold
	Verbose bool // the detail is "all"
	Muted   bool // the detail is "off", and the event is only for the sake of waits that began earlier
	Moved   bool // a Cond's signaller began the wait, by moving the waiter to the lock's queue
	Async   bool // the waiter is not blocked: it has a channel for the result, and may do other work
	Handed  bool // for Released: as in a Holder

	// Scratch is the observer's. It stays with a wait's Event when that is reused.
	Scratch any
}

// Subject is the lock that a wait is for. Any goroutine may ask it, until the wait's end is reported.
type Subject interface {
	Occupancy() Occupancy
}

// Occupancy says who has a lock at about one moment.
type Occupancy struct {
	Holders         []Holder      // those that the lock can name: up to MaxHolders, or more of a gate
	SharedHolds     int64         // readers, or permits in use, whether they can be named or not
	Size            int64         // of a gate
	Depth, MaxDepth int           // of the exclusive holder
	Since           clock.Instant // as in an Event
}

// MaxHolders bounds an Occupancy.
const MaxHolders = 64

// Holder is a goroutine that has acquired, and has not released.
type Holder struct {
	Goroutine int64
	Site      callsite.Packed // of the acquire
	Span      Span            // of the acquire's context
	Shared    bool
	Depth     int // of a reader that may re-enter; otherwise 0

	// Outlasted means that a writer has given up waiting during this read hold. Its release may go
	// unreported, and only this tells it from a later hold by the same goroutine.
	Outlasted bool

	// Handed means that another goroutine has used the connection that this one took, so this one
	// may have nothing more to do with the hold.
	Handed bool

	Stack *callsite.Stack // of the acquire, if it was kept
	Count int64           // of a gate's permits
}
