package trace

import (
	"time"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/aqs"
)

// Record is what a [Sink] receives: a *[Wait], *[Hold], *[Await], *[Summary],
// *[Request], *[Stall], *[Victim], *[Deadlock], *[Order], *[Totals] or *[Event]. More kinds
// may be added. Sinks share a record and must not change it.
//
// Records do not arrive in order of time: a wait that gave up is kept back for
// up to a second, so that its holder's release can say where that was.
//
// All text in a record is valid UTF-8 of bounded length.
type Record interface{ record() }

func (*Wait) record()     {}
func (*Hold) record()     {}
func (*Await) record()    {}
func (*Summary) record()  {}
func (*Request) record()  {}
func (*Stall) record()    {}
func (*Victim) record()   {}
func (*Deadlock) record() {}
func (*Order) record()    {}
func (*Totals) record()   {}
func (*Event) record()    {}

// Lock identifies a lock.
type Lock struct {
	ID   uint64
	Name string
	Kind aqs.Kind
}

// Site is a place in the program.
type Site struct {
	Function string // with the package's import path
	File     string
	Line     int
}

// Actor is a goroutine that used a lock.
type Actor struct {
	Goroutine int64
	Stack     []Site // innermost first; empty if not known

	// Request is not valid if no span is known. It may then still have a trace id: see [Request.Span].
	Request oteltrace.SpanContext

	// RequestName is the name of the request's outermost span, if that is known.
	RequestName string

	// Inherited means that the request is that of the goroutine's creator.
	Inherited bool
}

// Site returns where a used the lock, or the zero Site.
func (a Actor) Site() Site {
	if len(a.Stack) == 0 {
		return Site{}
	}
	return a.Stack[0]
}

// Waiter is a goroutine's time in a lock's queue.
type Waiter struct {
	Actor
	Mode     aqs.Mode
	Count    int64 // permits wanted, or 1
	Start    time.Time
	Duration time.Duration // so far, if it is still waiting
}

// Wait is a queued wait that has ended. The shares in Blame, Others and WakeUp
// add up to its Duration exactly.
type Wait struct {
	Lock Lock
	Waiter
	Err         error // nil if it acquired
	QueueLength int   // waiters that it found on arrival
	Parks       int
	Steps       []Step // the first 30 and the last 2, if there were more

	Blame  []Blame       // the largest few, largest first
	Others time.Duration // caused by smaller or unknown holders
	WakeUp time.Duration // a waiter had been woken, and had yet to run
}

// Step is one hook event of a wait.
type Step struct {
	Hook string // tryAcquire, addWaiter, park, unpark or cancelAcquire
	Time time.Time
	OK   bool // of a tryAcquire
}

// Blame is the part of a wait that one holder caused. Holders that overlap, as
// readers do, divide that time equally. At a pool or an [aqs.Gate] they divide it by their
// permits, whether or not they release, and those that overlap in one function are a group.
//
// A holder is the goroutine and function that released. For an [aqs.Semaphore], those
// are blamed whose releases moved the queue on. The function that acquired is named
// instead at a pool or gate, or if the holder panicked, still held a second after the
// waiter gave up, or is time.AfterFunc(d, mu.Unlock).
//
// Blame has these limits:
//
//   - Holds under 50 µs (or a twentieth of [Config.MinWait], if that is less) are
//     sampled, and name only a function. So do the shortest, once a lock's present
//     waits have met more than 128 holds. At a gate, what counts is a hold's share of a wait.
//   - Below [aqs.DetailAll], a hold that begins and ends while a woken waiter has no
//     processor can count as [Wait.WakeUp].
//   - Once a goroutine releases another's read hold or permits, holders are named only
//     as they release: until an RWMutex is next free, and for good on a semaphore.
//   - A hold that has not been released is known by two calls, plus inlined ones, and
//     only on amd64 and arm64.
//   - An acquire notes only a small number for its request, which wraps around. So a leak that is
//     first met a thousand requests later is put under its goroutine's present one about once in 1,024.
//   - Some answers are kept in tables of a fixed size. When one overflows a name is
//     lost, and none is made up. They have room for 8,192 overlapping readers, 1,024
//     contexts of holds and 8,192 locks outside the heap. An unreleased hold loses its
//     request if some 250,000 other requests began between that one's start and the acquire.
//   - Of those that still hold a pool or gate, the oldest 1,024 are looked at, in up to 32 stacks.
//   - Activity comes from the runtime's timeline of the holder. A hold of under 10 ms has none.
type Blame struct {
	Actor      // its site is where it released, or else acquired
	Mode       aqs.Mode
	Depth      int // the greatest during its hold
	Start, End time.Time
	Share      time.Duration
	Holds      int // from Start to End

	// Group is set if the blame is for many goroutines that held the lock in one
	// function. It has the largest few, and the first is the Actor too. Brief holds
	// are only sampled, so an Actor that stands for nothing else has just a stack.
	Group []Actor

	// What it was mostly doing meanwhile, in a build by "lockspan go": its status as in
	// a stack trace, and its calls, innermost first, down to the function that acquired.
	Status   string
	Activity []Site

	// Blocked has the holder's own waits for other locks meanwhile, longest first.
	Blocked []Blocked

	// Queued marks a writer that a reader found in the queue, and had to let go
	// first. Its Share is only the time that it then held the lock.
	Queued bool
}

// Blocked is a holder's own wait, as far as that lies within the wait that it caused.
type Blocked struct {
	Lock Lock
	Waiter
	By *Blame // its main holder, or nil if that is not known

	cutShort bool // By is nil only because the chain behind it is too long to keep
}

// Hold is a hold that delayed others or, at [aqs.DetailAll], any long one.
type Hold struct {
	Lock       Lock
	Actor             // its site is where it released, or at a pool or gate where it acquired
	AcquiredAt []Site // below [aqs.DetailAll], only the innermost few
	Mode       aqs.Mode
	Count      int64
	Depth      int // the greatest
	Start      time.Time
	Duration   time.Duration

	// LowerBound is true if the acquire was not timed. Start is then when a
	// waiter first found the lock held.
	LowerBound bool

	WaitersBlocked int
	DelayCaused    time.Duration // summed over those waiters
}

// Await is a wait on a Cond or CountDownLatch, which is not contention.
type Await struct {
	Lock Lock
	Waiter
	Err       error         // nil if it was signalled
	Signaller Actor         // zero if there was none, or it was not seen
	Reacquire time.Duration // from the signal until a Cond's lock was held again
}

// Summary stands for the records of one trace beyond [Config.MaxPerTrace], and for
// its waits below [Config.MinWait], once those add up to that much.
//
// A long request gets further summaries, ever more rarely.
type Summary struct {
	Request     oteltrace.SpanContext
	RequestName string // as in an Actor
	Start       time.Time
	Duration    time.Duration // until the last of them ended

	Waits, Holds, Awaits int
	Waited               time.Duration // total of the waits
	Longest              time.Duration // of the waits
	Lock                 Lock          // of the longest wait, or else of the first record
	Holder               Actor         // the main one of the longest wait, if that is known
}

// Event is one hook event. See [Config.Events].
type Event struct {
	Step  // its Hook may also be acquired, released or signal
	Lock  Lock
	Actor // without a stack
	Mode  aqs.Mode
	Depth int
}
