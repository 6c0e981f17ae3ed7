// Package capture turns what locks report at their hook points into plain facts.
//
// It runs on the program's goroutines, often inside their critical sections, so it copies
// only numbers and program counters. Its mutexes belong to one lock or to a few goroutines,
// and are held for bounded work, never while the program's code runs. The only code of the
// program's that it calls is a context's Value, before the lock is taken, and Config.Events.
// The exported methods in registry.go are the collector's. Those in snapshot.go are also called
// by the judge of tests and by Observer.Contended, on any goroutine.
//
// # How a wait learns who held it up
//
// A lock that nobody waits for reports nothing. When a waiter parks, the lock notes the time,
// which is called its stamp, and the release that follows reports to us. So we hear only of
// holds that delayed somebody, and only as they end.
//
//  1. A waiter arrives (wait.go). The lock gets a ledger, if it has none, and the wait is
//     linked into that.
//  2. A holder releases (release.go). Its hold, from the stamp until now, goes into the
//     ledger's history as a segment, with the goroutine, request and stack that released.
//     Of very short holds only a sample is kept, and names just a site (sampler.go).
//  3. The waiter leaves (wait.go). Its wait is counted in the lock's tally. If it earns a
//     record (admission.go), it takes along the segments that overlap it, and is sent to the
//     collector (inbox.go), where package blame divides it among them.
//
// Two sorts of holder make no release in time for that: one that outlasts a waiter who gives
// up (overdue.go), and one of several at a pool or gate (gate.go).
//
// Requests are counted here too, and the slow ones sent on (routes.go).
package capture

import (
	"context"
	"sync/atomic"
	"time"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/follow"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Config says what to capture.
type Config struct {
	Limits
	SlowRequest, StallAfter time.Duration
	Events                  func() bool

	// IsSink reports whether a goroutine delivers records. Counting its waits would
	// feed back.
	IsSink func(goroutine int64) bool
}

// Capture is the probe.Observer.
type Capture struct {
	config     Config
	generation uint64 // tells its ledgers from an earlier Capture's

	// shortHold is the length below which holds are sampled, rather than each identified.
	shortHold time.Duration

	Inbox *Inbox

	// OrderGeneration is raised by the collector when it may have forgotten nestings.
	OrderGeneration atomic.Uint64

	stopped atomic.Bool
	admission
	events     clock.Limiter
	registry   registry
	goroutines goroutineTable
	nestings   nestingCache
	routes     routeTallies
}

const eventsPerSecond = 2000

var generations atomic.Uint64

// New returns a Capture that has yet to be attached.
func New(config Config) *Capture {
	c := &Capture{
		config:     config,
		generation: generations.Add(1),
		shortHold:  min(config.MinWait/20, 50*time.Microsecond),
		Inbox:      newInbox(),
	}
	c.registry.fillingUp = make(chan struct{}, 1)
	c.initAdmission(config.Limits, c.Inbox)
	c.events.Init(eventsPerSecond, eventsPerSecond)
	return c
}

// Stop ends the making of facts. Waits under way still report to c.
func (c *Capture) Stop() { c.stopped.Store(true) }

// mayRecord reports whether what goroutine does may get records.
func (c *Capture) mayRecord(goroutine int64) bool {
	return !c.stopped.Load() && !c.config.IsSink(goroutine)
}

// Queued implements probe.Observer.
func (c *Capture) Queued(points probe.Points, e *probe.Event) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	w, _ := e.Scratch.(*wait)
	if w == nil {
		w = new(wait)
		e.Scratch = w
	}
	if points&probe.AddWaiter != 0 {
		w.wantsEvents = c.wantsEvents(e)
	}
	if w.wantsEvents {
		c.sendEvents(points, e)
	}
	if e.Lock.Traits().Awaited {
		c.awaitStep(points, w, e)
	} else {
		c.waitStep(points, w, e)
	}
}

// Unqueued implements probe.Observer.
func (c *Capture) Unqueued(points probe.Points, event probe.Event) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	e := &event
	if !e.Muted && c.wantsEvents(e) {
		c.sendEvents(points, e)
	}
	switch traits := e.Lock.Traits(); {
	case traits.Awaited:
		if points == probe.Released {
			c.latchOpened(e)
		}
	case traits.Foreign: // a gate reports no acquire that did not queue, so this is a release
		c.releasedAtGate(e)
	case points == probe.Released && e.Depth == 0:
		c.released(e)
	case points&probe.Acquired != 0 && e.Depth == 1:
		c.acquired(e)
	}
}

// Span implements probe.Observer.
func (*Capture) Span(ctx context.Context) probe.Span {
	if span := follow.RetainSpan(oteltrace.SpanFromContext(ctx)); span != nil {
		return span
	}
	return nil
}

// SpanIfSafe implements probe.Observer.
func (*Capture) SpanIfSafe(ctx context.Context) probe.Span {
	if span := follow.SpanIfSafe(ctx); span != nil {
		return span
	}
	return nil
}

// Request implements probe.Observer.
func (*Capture) Request(goroutine int64) probe.Span {
	runtimelink.Enter()
	defer runtimelink.Leave()
	return follow.SaveRunning(goroutine)
}
