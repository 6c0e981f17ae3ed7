package trace

import (
	"time"

	oteltrace "go.opentelemetry.io/otel/trace"
)

// Request is a request that was slow, or is stuck. One that was not slow has a record too, with no
// Parts, if one of its waits had a record and the program has no span for it.
//
// In a build by "lockspan go", a request is a call of a net/http or gRPC server's handler, or a
// span of the program's that came from elsewhere, such as a consumer's. In any other it is any
// outermost span but a client's, and only its waits for locks are explained.
type Request struct {
	Name      string
	Goroutine int64
	Start     time.Time
	Duration  time.Duration // so far, if it is Stuck

	// Span is the program's outermost span for the request. If the program has none, it is the
	// caller's, which is remote. Failing that it is not valid, and has only a trace id of lockspan's making.
	Span oteltrace.SpanContext

	Slow bool // it took [Config.SlowRequest] or longer

	// Stuck means that it has not ended. It gets a record once it has lasted for [Config.StallAfter],
	// again whenever its age has doubled, and when it ends. Each covers it from its start.
	Stuck bool

	// Parts has the largest few, largest first. With Unexplained they add up to Duration exactly.
	Parts       []Part
	Unexplained time.Duration
}

// Part is the time that a request lost to one cause. Only what its own goroutine did or waited for
// counts. Other goroutines explain that time, and add nothing to it.
type Part struct {
	Cause
	Duration time.Duration

	// It lies between these, and need not fill them. They are kept inside Span, so they can be a few
	// milliseconds closer together than Duration.
	Start, End time.Time

	// Span is the innermost span of the program's that the request was in, if it has any.
	Span oteltrace.SpanContext

	// InClientSpan means that Span is a client's or a producer's.
	InClientSpan bool

	// CauseSpan is the request of the cause, as for [Request.Span], if that was another.
	CauseSpan oteltrace.SpanContext
}

// Cause says why time passed for a request. It gives the two ends of a chain: where the request's
// own goroutine was, and the goroutine whose work that came down to. They may be the same.
//
// A state is one of these, or "" if it is not known:
//
//	lock                        waiting for a lock, pool or gate
//	channel, select             waiting to send or receive
//	wait_group, cond            waiting for a sync.WaitGroup, or for a Cond or latch
//	network, database           waiting for a socket; for one under database/sql or pgx
//	timer                       asleep, or waiting for a timer
//	syscall, cgo                in a system call, or in C
//	running                     on a processor
//	processor, gc               ready to run; helping or waiting for the garbage collector
type Cause struct {
	Waiter Site   // the program's innermost function on the request's own goroutine
	Wait   string // that goroutine's state
	Lock   string // the name of the lock that it waited for, if it was one
	GaveUp bool   // a timer or a context ended its wait

	// Via has the functions of the goroutines between the two ends, which only waited in turn.
	Via []string

	// Site is the code to look at. For a holder it is the site of its [Blame], and otherwise the
	// program's innermost function. It is zero if no one function is to blame: the process was short of
	// CPU, the holders are not known, or this stands for many small causes.
	Site  Site
	State string // what its goroutine was doing
	In    string // the function that Site had called meanwhile, if that says more

	// Callers has up to three of the program's functions that led to Site, innermost first, since that may
	// be a helper which many use. A holder has none.
	Callers []string

	// Behind means that the request stood in line behind other work, as it does at a lock or a worker's
	// queue. Otherwise Site worked for this request.
	Behind  bool
	Request string // the name of the request that Site or a sample of unnamed holders worked for, if that was another

	// Holds is what Site kept others from having: the name of a lock, or "a slot of a channel".
	Holds string
	Depth int // how often it had entered that lock

	// Suspect is set if a pool's holders were waiting for their database, while one kept a connection
	// and did something else, in SuspectIn. It may have had a lock in the database that they wanted.
	Suspect   Site
	SuspectIn string
}
