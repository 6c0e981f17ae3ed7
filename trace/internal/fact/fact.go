// Package fact has the plain data that passes from a lock's user to the collector:
// numbers, program counters and identities. Package trace turns facts into records.
//
// Facts are made on the program's goroutines and read on the collector's. One does not
// change once it is sent, except for Holder.Release, and leads to no lock or context of the
// program's. The methods that return frames symbolize a stack, and are for the collector.
package fact

import (
	"time"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/follow"
	"github.com/lockspan/lockspan/internal/probe"
)

// Fact is a *Wait, *Hold, *Await, *Summary, *Request, *Nesting or *Event.
type Fact interface{ fact() }

func (*Wait) fact()    {}
func (*Hold) fact()    {}
func (*Await) fact()   {}
func (*Summary) fact() {}
func (*Request) fact() {}
func (*Nesting) fact() {}
func (*Event) fact()   {}

// Interval is a stretch of time.
type Interval struct{ Start, End clock.Instant }

// Duration returns its length.
func (i Interval) Duration() time.Duration { return i.End.Sub(i.Start) }

// Within returns the part of i that is in other. Without one it has no positive length.
func (i Interval) Within(other Interval) Interval {
	return Interval{max(i.Start, other.Start), min(i.End, other.End)}
}

// Overlap returns for how long both last, or 0.
func (i Interval) Overlap(other Interval) time.Duration { return max(0, i.Within(other).Duration()) }

// Contains reports whether a moment lies in i.
func (i Interval) Contains(at clock.Instant) bool { return i.Start <= at && at < i.End }

// Including returns the shortest interval that has both in it.
func (i Interval) Including(other Interval) Interval {
	return Interval{min(i.Start, other.Start), max(i.End, other.End)}
}

// Actor is a goroutine that used a lock.
type Actor struct {
	Goroutine int64
	Request   follow.Request
	Stack     callsite.Stack  // empty if it was not seen at work
	Acquired  callsite.Packed // the call with which it acquired, which every lock keeps
}

// Frames returns its calls, or else those of its acquire. A deferred release during a panic
// has the stack of whatever panicked, which did not take the lock, and a timer's has none.
//
// Comparing the two stacks may teach package callsite of a wrapper around a lock.
func (a *Actor) Frames() []callsite.Frame {
	a.Stack.LearnWrappers(a.Acquired)
	frames := a.Stack.Culprit()
	misleading := len(frames) == 0 || a.Stack.Unwinding()
	if acquire := a.Acquired.Frames(); misleading && len(acquire) > 0 {
		return acquire
	}
	return frames
}

// Waiter is a goroutine's time in a queue.
type Waiter struct {
	Actor
	Interval
	Lock   *probe.Lock
	Shared bool
	Count  int64 // permits wanted
}

// Wait is a queued wait that has ended.
type Wait struct {
	Waiter
	Err         error
	QueueLength int
	Parks       int
	Steps       []Step
	Blocked     time.Duration // the part of it in which the lock was held
	Segments    []HoldSegment // the holds that it waited for
}

// Step is one hook point.
type Step struct {
	At    clock.Instant
	Point probe.Points
	OK    bool
}

// Hold is a hold that has ended.
type Hold struct {
	Actor
	Interval
	Lock       *probe.Lock
	AcquiredAt callsite.Stack // if that was seen in full
	Shared     bool
	Count      int64
	Depth      int
	LowerBound bool // it may have begun before Start
	Waiters    int
	Delay      time.Duration // summed over those
}

// Await is a wait on a Cond or a latch that has ended.
type Await struct {
	Waiter
	Err       error
	Signaller Actor
	Reacquire time.Duration
}

// Summary stands for what a trace had that got no record of its own.
type Summary struct {
	Interval
	Request              follow.Request
	Waits, Holds, Awaits int
	Waited, Longest      time.Duration
	Lock                 *probe.Lock
	Holder               Actor // of the longest wait
}

// Nesting is a lock (the inner) that was taken, or asked for, while another (the outer) was held.
type Nesting struct {
	Actor
	Outer, Inner             *probe.Lock
	OuterShared, InnerShared bool
	OuterAt                  callsite.Stack
	Held                     []Held // all that its goroutine had, with Outer
	Test                     *Test
}

// Held is a lock that a goroutine has.
type Held struct {
	Lock   *probe.Lock
	Shared bool
}

// Event is one hook event.
type Event struct {
	Step
	Lock      *probe.Lock
	Goroutine int64
	Request   follow.Request
	Shared    bool
	Depth     int
}
