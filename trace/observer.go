package trace

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/lockspan/lockspan/internal/built"
	"github.com/lockspan/lockspan/internal/follow"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace/internal/capture"
	"github.com/lockspan/lockspan/trace/internal/verdict"
)

// Config says what an [Observer] reports. The zero value reports every wait,
// without limits, and no stalls.
type Config struct {
	// MinWait is the shortest wait or hold that gets a record of its own.
	MinWait time.Duration

	// SlowWait is the length from which a record matters even outside a sampled
	// request. Near the rate limit, lesser records are dropped first.
	SlowWait time.Duration

	// SlowRequest is the length from which a request gets a [Request] record. 0 means
	// never, and then no request is counted in [Totals] either.
	SlowRequest time.Duration

	// StallAfter is how long a wait lasts before it is a stall, and a request
	// before it is stuck. 0 means never.
	StallAfter time.Duration

	// MaxPerTrace is how many waits, holds and awaits of one trace get records.
	// The rest go into a Summary. 0 means no limit.
	MaxPerTrace int

	// RateLimit is how many of those records there may be in a second, and in a
	// burst. Sampled requests go first, and have a burst of their own. Then come slow
	// waits that gave up or are unusually long. 0 means no limit.
	RateLimit int

	// Missed, if set, says whether any sink would have used a record that RateLimit
	// refused, given whether its request was sampled and whether it reached SlowWait.
	// If none would, that is no [Loss]. It must not block or panic.
	Missed func(sampled, slow bool) bool

	// Events, if set, is asked at each wait, and at each hook outside one. While it
	// returns true, hook events become records too, up to 2,000 a second.
	Events func() bool
}

// Sink is a destination for records. Each has a goroutine and a queue of its
// own, so one that blocks or panics loses only its own records. That
// goroutine's use of locks is neither recorded nor counted, which prevents
// feedback.
//
// The queue has room for 4,096 records. A lock that a sink uses on another
// goroutine, as a buffered writer does, is recorded unless it has [aqs.DetailOff].
type Sink struct {
	Handle func(Record)

	// Wants, if set, picks the records to queue. It must not block.
	Wants func(Record) bool
}

// Observer watches every lock in the process.
type Observer struct {
	config  Config
	capture *capture.Capture
	losses  losses
	sinks   []*sinkQueue
	judge   verdict.Listener // nil except under "lockspan go test"

	detach     func()
	stopTiming func()
	stopOnce   sync.Once
	stopped    atomic.Bool
	stopping   chan struct{}
	requests   chan *request
	collected  chan struct{} // the collector has finished

	// abandoned is done once Stop has given up. Nothing more is delivered.
	abandoned context.Context
	abandon   context.CancelCauseFunc
}

var running atomic.Bool

// Start installs an observer that sends records to sinks. Only one can run at a
// time. It does not see waits that are already under way.
func Start(config Config, sinks ...Sink) (*Observer, error) {
	shortest := min(config.MinWait, config.SlowWait, config.SlowRequest, config.StallAfter)
	if shortest < 0 || min(config.MaxPerTrace, config.RateLimit) < 0 {
		return nil, fmt.Errorf("trace: no field of Config may be negative: %+v", config)
	}
	for i, sink := range sinks {
		if sink.Handle == nil {
			return nil, fmt.Errorf("trace: sink %d has no Handle function", i)
		}
	}
	built.Yield.Call() // the observer that the command has started makes way for the program's own
	ofProgram := !runtimelink.Inside()
	runtimelink.Enter()
	defer runtimelink.Leave()
	if !running.CompareAndSwap(false, true) {
		return nil, errors.New("trace: an observer is already running in this process; stop it before starting another")
	}
	o := &Observer{
		config:    config,
		stopping:  make(chan struct{}),
		requests:  make(chan *request),
		collected: make(chan struct{}),
	}
	o.abandoned, o.abandon = context.WithCancelCause(context.Background())
	o.capture = capture.New(capture.Config{
		Limits: capture.Limits{
			MinWait:     config.MinWait,
			SlowWait:    config.SlowWait,
			MaxPerTrace: config.MaxPerTrace,
			RateLimit:   config.RateLimit,
		},
		SlowRequest: config.SlowRequest,
		StallAfter:  config.StallAfter,
		Events:      config.Events,
		IsSink:      o.isSink,
	})
	o.losses.wakeCollector = o.capture.Inbox.Wake
	for _, sink := range sinks {
		if ofProgram {
			sink.Handle = built.AsHost(sink.Handle)
		}
		o.sinks = append(o.sinks, openSinkQueue(sink, &o.losses, o.abandoned.Done()))
	}
	o.judge = verdict.Current()
	if o.judge != nil {
		o.judge.Use(o.capture, o.flushFacts)
	}
	go newCollector(o).run()
	o.detach = probe.Attach(o.capture)
	o.stopTiming = func() {}
	if config.SlowRequest > 0 {
		o.stopTiming = follow.TimeRequests(o.capture)
	}
	built.Drain.Set(o.flushFirstSink)
	return o, nil
}

// Stop removes the observer and waits until the sinks have handled what was
// queued. If ctx is done first, it discards the rest and returns an error.
// Waits that are still under way make no record. Stop may be called again, and
// by a sink, which then waits only for the others.
func (o *Observer) Stop(ctx context.Context) error {
	o.stopOnce.Do(func() {
		o.stopped.Store(true)
		o.capture.Stop()
		o.detach()
		o.stopTiming()
		built.Drain.Set(nil)
		close(o.stopping)
		running.Store(false)
	})
	drained := o.drain(ctx, o.collected)
	for _, sink := range o.sinks {
		if isCaller := sink.goroutine.Load() == runtimelink.Goroutine(); drained && !isCaller {
			drained = o.drain(ctx, sink.done)
		}
	}
	if !drained {
		return fmt.Errorf("lock records were still queued: %w", context.Cause(o.abandoned))
	}
	return nil
}

// drain reports whether done is closed before any call of Stop gives up.
func (o *Observer) drain(ctx context.Context, done <-chan struct{}) bool {
	select {
	case <-done:
	case <-o.abandoned.Done():
	case <-ctx.Done():
	}
	select {
	case <-done:
		return true
	default:
		o.abandon(ctx.Err())
		return false
	}
}

// CountLoss adds to the Dropped of the next [Totals]. It is for a destination
// that loses data after its sink has returned. Use few distinct reasons.
func (o *Observer) CountLoss(reason string, count int64, cause error) {
	o.losses.add(reason, count, cause)
}

// isSink reports whether id is a goroutine that delivers records.
func (o *Observer) isSink(id int64) bool {
	for _, sink := range o.sinks {
		if sink.goroutine.Load() == id {
			return true
		}
	}
	return false
}
