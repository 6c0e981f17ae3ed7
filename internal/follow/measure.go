package follow

import (
	"encoding/binary"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// This file times requests. One begins with Serve, or with a span that no timed request is around.

// Timekeeper is told of requests, on the goroutines that begin and end them.
type Timekeeper interface {
	RequestBegan()

	// RequestEnded is given the latest interval of the request's goroutine, or 0 if that is not the caller.
	RequestEnded(t *Timed, timeline runtimelink.Handle)
}

var timekeeper atomic.Pointer[Timekeeper]

// TimeRequests has k told of requests, until stop is called.
func TimeRequests(k Timekeeper) (stop func()) {
	timekeeper.Store(&k)
	return func() { timekeeper.CompareAndSwap(&k, nil) }
}

// Timed is a request that is being timed, or has been. All the nodes of the request lead to it.
type Timed struct {
	root  node
	span  atomic.Pointer[node] // the program's outermost span in it, if there is one
	trace trace.TraceID        // for a request that has no other
	ended atomic.Int64         // the clock.Instant at which its time ended, or 0

	queued atomic.Int64 // see arrival.go

	// These are the timekeeper's.
	LockWait atomic.Int64 // the time.Duration for which its own goroutine has waited for locks
	Recorded atomic.Bool  // one of its waits has had a record
	Counted  atomic.Int64 // the time.Duration of it that has been counted while it was stuck
}

// newRoot returns a node that begins a timed request, or a plain one if nobody is timing.
func newRoot() *node {
	k := timekeeper.Load()
	if k == nil {
		return new(node)
	}
	(*k).RequestBegan()
	t := new(Timed)
	t.root.timed = t
	binary.NativeEndian.PutUint64(t.trace[:8], rand.Uint64())
	binary.NativeEndian.PutUint64(t.trace[8:], rand.Uint64())
	return &t.root
}

// beginsRequest reports whether a span of priority p that has no parent in this process is to be timed.
// around is the request that its goroutine is in, or nil.
//
// Under the command, servers say what is a request, and a span of no particular kind may be a job or
// the program's whole life. Without it there are only spans to go by.
func beginsRequest(p priority, around *Timed) bool {
	if around != nil && around.root.isServed() && (around.IsOpen() || around.awaitsSpan()) {
		return false
	}
	return p == inbound || p == internal && !runtimelink.Patched
}

// awaitsSpan reports whether a span that the caller starts would be the request's own. A call of gRPC is
// known to be a stream before an interceptor starts that.
func (t *Timed) awaitsSpan() bool {
	return t.span.Load() == nil && t.root.goroutine == runtimelink.Goroutine()
}

// timing returns the request that n belongs to, or nil. n may be nil.
func (n *node) timing() *Timed {
	if n == nil {
		return nil
	}
	return n.timed
}

// isTimedRoot reports whether n began a timed request.
func (n *node) isTimedRoot() bool { return n.timed != nil && n == &n.timed.root }

// endIfRoot ends the time of the request that n began, if it began one.
func (n *node) endIfRoot() {
	if n.isTimedRoot() {
		n.timed.end(true)
	}
}

// end does nothing after the first call.
func (t *Timed) end(counts bool) {
	first := t.ended.CompareAndSwap(0, int64(clock.Now()))
	k := timekeeper.Load()
	if !first || !counts || k == nil {
		return
	}
	var timeline runtimelink.Handle
	if runtimelink.Goroutine() == t.root.goroutine {
		timeline = runtimelink.Timeline()
	}
	(*k).RequestEnded(t, timeline)
}

// OpenRequests yields the timed requests whose goroutines are still in them.
func OpenRequests(yield func(*Timed) bool) {
	for top := range stackTops.all {
		for n := top.firstActive(); n != nil; n = n.below.firstActive() {
			if n.isTimedRoot() && n.timed.IsOpen() && !yield(n.timed) {
				return
			}
		}
	}
}

// Goroutine returns the one on which the request began.
func (t *Timed) Goroutine() int64 { return t.root.goroutine }

// isOwnOf reports whether t, which may be nil, began on a goroutine.
func (t *Timed) isOwnOf(goroutine int64) bool { return t != nil && t.root.goroutine == goroutine }

// Start returns when it began.
func (t *Timed) Start() clock.Instant { return t.root.started.Add(-t.Queued()) }

// End returns when its time ended, or 0.
func (t *Timed) End() clock.Instant { return clock.Instant(t.ended.Load()) }

// IsOpen reports whether its time goes on.
func (t *Timed) IsOpen() bool { return t.End() == 0 }

// WasOpenAt reports whether a moment lies within its time. t may be nil.
func (t *Timed) WasOpenAt(at clock.Instant) bool {
	return t != nil && t.Start() <= at && (t.IsOpen() || at <= t.End())
}

// Route returns the router's name for the request, or else that of its span, or else Serve's. It does
// not wait for the present name of a span that is open.
//
// The pattern "/" says nothing. It is where a router that is not patched gets mounted.
func (t *Timed) Route() string {
	n := &t.root
	routed := n.renamed.Load()
	if span := t.span.Load(); span != nil && (routed == nil || strings.HasSuffix(*routed, " /")) {
		n = span
	}
	if renamed := n.renamed.Load(); renamed != nil {
		return *renamed
	}
	return n.name
}

// Name is Route for the observer's goroutines. The result is a copy, as for [Request.Name].
func (t *Timed) Name() string { return strings.Clone(t.Route()) }

// Span returns the program's outermost span in the request, or else the caller's, or else one
// that has only a trace id.
func (t *Timed) Span() trace.SpanContext {
	if span := t.span.Load(); span != nil {
		return span.span
	}
	return t.root.spanOrTrace()
}

// spanOrTrace returns n's span. A timed request that has none still has a trace.
func (n *node) spanOrTrace() trace.SpanContext {
	if n.span.IsValid() || n.timed == nil {
		return n.span
	}
	return n.span.WithTraceID(n.timed.trace)
}

// AddLockWait counts a wait of a goroutine's, if that is the request's own. t may be nil.
func (t *Timed) AddLockWait(goroutine int64, d time.Duration) {
	if t.isOwnOf(goroutine) {
		t.LockWait.Add(int64(d))
	}
}

// Timed returns the request that a goroutine was in when it passed l on, or had last been in. It may be nil.
func (l Inheritance) Timed() *Timed { return l.node().timing() }

// Span returns the innermost span of the program's that the goroutine was in, and whether that is a
// client's or a producer's.
func (l Inheritance) Span() (span trace.SpanContext, client bool) {
	n := l.node()
	if n == nil || n.isServed() {
		return trace.SpanContext{}, false
	}
	return n.span, n.priority == outbound
}

// SpanStart returns when the span that [Inheritance.Span] gives began, or 0.
func (l Inheritance) SpanStart() clock.Instant {
	if n := l.node(); n != nil && !n.isServed() {
		return n.started
	}
	return 0
}

// Request returns the request that the goroutine was in, even if that has ended since.
func (l Inheritance) Request() Request { return savedOwn{l.node()}.Request() }
