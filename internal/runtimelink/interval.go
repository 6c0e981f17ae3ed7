package runtimelink

// This file has the types of the patched runtime's timelines. The runtime declares the same: see
// runtime_timeline.go.txt in cmd/lockspan/internal/patch, which also explains the mechanism.

// Handle leads to an [Interval] for as long as the runtime keeps that. 0 leads to none.
type Handle uint32

// ByTimer is the Waker of a wait that a timer ended.
const ByTimer Handle = 1

// Stamp is a moment, in units of 131 µs. It wraps around after six days.
type Stamp uint32

const stampShift = 17

// StampError is how many nanoseconds a time that is worked out from stamps can be off by.
const StampError = 2 << stampShift

// Age returns how many nanoseconds s lies before a reading of [Nanotime] that is no earlier than s.
func (s Stamp) Age(now int64) int64 { return int64(Stamp(now>>stampShift)-s) << stampShift }

// Sub returns the nanoseconds from an earlier stamp to s.
func (s Stamp) Sub(earlier Stamp) int64 { return int64(s-earlier) << stampShift }

// Interval is a stretch of one goroutine's life, in which it ran, then waited, and then was ready to
// run. Any of the three may be empty. All are in one that only stands for a waker.
type Interval struct {
	Goroutine, Creator int64

	Earlier Handle // the interval before it; for a goroutine's first, its creator's last
	Waker   Handle // the goroutine that ended the wait, as it did so; or ByTimer, or 0

	Since, Stopped, Woken, Resumed Stamp

	Keeps   Token   // at its end
	Channel Channel // that it waited on, if any

	How    Stop
	Reason uint8 // for a parked goroutine's wait: see [StatusOf]

	Stack Offsets // where it stopped
}

// Offsets is a stack, innermost first and padded with zeros: see [AddressOf].
type Offsets [40]uint32

// Stop says how a goroutine came to stop running.
type Stop uint8

// The ways to stop. Only for Interrupted does the stack also show where it had been running.
const (
	Parked Stop = iota
	Interrupted
	InSystemCall
)

// Token is a goroutine's last operation on a buffered channel.
type Token struct {
	Channel TokenID
	Site    uint32 // as in a Stack
}

// TokenID has a channel and a direction, and some flags.
type TokenID uint32

const (
	tokenBySend = 1 << 0
	tokenHanded = 1 << 1
	tokenFlags  = 1<<5 - 1

	tokenRankShift = 3
	tokenIsAwaited = 2 // a rank
)

// Operation returns t as a [Channel]'s ID would be.
func (t TokenID) Operation() TokenID { return t &^ (tokenFlags &^ tokenBySend) }

// Undoing returns the opposite of t's operation.
func (t TokenID) Undoing() TokenID { return t.Operation() ^ tokenBySend }

// IsSend reports whether t is a send of the goroutine's own.
func (t TokenID) IsSend() bool { return t&(tokenBySend|tokenHanded) == tokenBySend }

// IsJob reports whether t is a receive of the goroutine's own from a queue: a channel at which receivers
// have had to wait, and to which they give nothing back.
func (t TokenID) IsJob() bool {
	return t&(tokenBySend|tokenHanded) == 0 && t&tokenFlags>>tokenRankShift == tokenIsAwaited
}

// Handed reports whether the operation was that of the goroutine's creator.
func (t TokenID) Handed() bool { return t&tokenHanded != 0 }

// Channel is one that a goroutine was blocked on.
type Channel struct {
	ID       TokenID // with the direction in which it was blocked; 0 if the channel cannot be for tokens
	Capacity uint32
	Receiver uint32 // the low bits of the goroutine that last received from it
	Side     Side

	Sends   bool // it was blocked in a send
	Plain   bool // the channel's elements have no pointers
	Carries bool // it is more than a signal, such as a context's
	Chosen  bool // it ended the wait
}

// Side is what a channel has noted of the operation that a goroutine was blocked in.
type Side uint8

// UndoneBy says who last made the opposite operation: one of the constants below.
func (s Side) UndoneBy() Side { return s & 3 }

// Who can undo an operation.
const (
	Nobody Side = iota
	SameGoroutine
	ItsChild
	Stranger
)

// Live is one of the program's goroutines.
type Live struct {
	ID, Creator int64
	Keeps       TokenID
	Place       int // in the runtime's list of them
}
