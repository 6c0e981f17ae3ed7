// Package capture turns what locks report into plain facts.
//
// It runs on the program's goroutines, often inside their critical sections, so it
// copies only numbers and program counters. Its mutexes belong to one lock or to a
// few goroutines, and are held for no more than a copy. The only code of the
// program's that it calls is a context's Value, before the lock is taken, and
// Config.Events. The methods in survey.go and registry.go are the collector's.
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
	"github.com/lockspan/lockspan/trace/internal/admit"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// InboxSize bounds the facts that wait for the collector.
const InboxSize = 4096

// Config says what to capture.
type Config struct {
	admit.Limits
	StallAfter time.Duration
	Events     func() bool

	// IsSink reports whether a goroutine delivers records. Counting its waits would
	// feed back.
	IsSink func(goroutine int64) bool
}

// Capture is the probe.Observer.
type Capture struct {
	config     Config
	generation uint64 // tells its ledgers from an earlier one's

	// blameAfter is the shortest hold for which a release always records who it was.
	blameAfter time.Duration

	// Inbox has the facts, and Nudged says that the collector's timer has work.
	Inbox  chan fact.Fact
	Nudged chan struct{}

	// OrderGeneration is raised by the collector when it may have forgotten nestings.
	OrderGeneration atomic.Uint64

	stopped    atomic.Bool
	Gate       admit.Gate
	events     clock.Limiter
	registry   registry
	goroutines goroutineTable
	nestings   nestingCache
}

const eventsPerSecond = 2000

var generations atomic.Uint64

// New returns a Capture that has yet to be attached.
func New(config Config) *Capture {
	c := &Capture{
		config: config, generation: generations.Add(1), blameAfter: min(config.MinWait/20, 50*time.Microsecond),
		Inbox: make(chan fact.Fact, InboxSize), Nudged: make(chan struct{}, 1),
	}
	c.registry.crowded = make(chan struct{}, 1)
	c.Gate.Init(config.Limits, c.submit, c.Nudge)
	c.events.Init(eventsPerSecond, eventsPerSecond)
	return c
}

// Stop ends the making of facts. Waits under way still report to c.
func (c *Capture) Stop() { c.stopped.Store(true) }

// Nudge tells the collector to set its timer. While that runs, the channel is full
// and this only reads.
func (c *Capture) Nudge() {
	select {
	case c.Nudged <- struct{}{}:
	default:
	}
}

func (c *Capture) submit(goroutine int64, f fact.Fact) bool {
	select {
	case c.Inbox <- f:
		return true
	default:
		c.Gate.Drop(goroutine, admit.QueueFull)
		return false
	}
}

// submitLesser leaves half of the inbox to waits and holds.
func (c *Capture) submitLesser(goroutine int64, f fact.Fact) bool {
	if len(c.Inbox) >= InboxSize/2 {
		c.Gate.Drop(goroutine, admit.QueueFull)
		return false
	}
	return c.submit(goroutine, f)
}

// records reports whether what goroutine does may get records.
func (c *Capture) records(goroutine int64) bool {
	return !c.stopped.Load() && !c.config.IsSink(goroutine)
}

// Span implements probe.Observer.
func (*Capture) Span(ctx context.Context) probe.Span {
	if span := follow.Keep(oteltrace.SpanFromContext(ctx)); span != nil {
		return span
	}
	return nil
}

// Request implements probe.Observer.
func (*Capture) Request(goroutine int64) probe.Span {
	runtimelink.Enter()
	defer runtimelink.Leave()
	return follow.PinRunning(goroutine)
}

// requestIn returns the request that came with an acquire, if one did.
func requestIn(span probe.Span) (follow.Request, bool) {
	switch span := span.(type) {
	case follow.Pin:
		return span.Request(), true
	case oteltrace.Span:
		return follow.Of(span), true
	}
	return follow.Request{}, false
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
		c.await(points, w, e)
	} else {
		c.wait(points, w, e)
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
	switch {
	case e.Lock.Traits().Awaited:
		if points == probe.Released {
			c.opened(e)
		}
	case e.Lock.Traits().Foreign:
		c.gaveBack(e)
	case points == probe.Released && e.Depth == 0:
		c.released(e)
	case points&probe.Acquired != 0 && e.Depth == 1:
		c.acquired(e)
	}
}

// requestOf returns the request of an acquire: that of its context, or else its
// goroutine's.
func requestOf(span probe.Span, goroutine int64, lineage follow.Lineage) follow.Request {
	if r, ok := requestIn(span); ok {
		return r
	}
	return follow.Running(goroutine, lineage)
}
