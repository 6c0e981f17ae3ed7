package trace

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/goroutine"
)

// Config says what an [Observer] reports. The zero value reports every wait,
// without limits, and no stalls.
type Config struct {
	// MinWait is the shortest wait or hold that gets a record of its own.
	MinWait time.Duration

	// SlowWait is the length from which a record matters even outside a sampled
	// request. Near the rate limit, lesser records are dropped first.
	SlowWait time.Duration

	// StallAfter is how long a wait lasts before it is a stall. 0 means never.
	StallAfter time.Duration

	// MaxPerTrace is how many waits, holds and awaits of one trace get records.
	// The rest go into a Summary. 0 means no limit.
	MaxPerTrace int

	// RateLimit is how many of those records there may be in a second, and in a
	// burst. 0 means no limit.
	RateLimit int

	// Events, if set, is called by every hook. While it returns true, hook events
	// become records too, up to 2,000 a second.
	Events func() bool
}

// Sink is a destination for records. Each has a goroutine and a queue of its
// own, so one that blocks or panics loses only its own records. That
// goroutine's use of locks is neither recorded nor counted, which prevents
// feedback.
type Sink struct {
	Handle func(Record)

	// Wants, if set, picks the records to queue. It must not block.
	Wants func(Record) bool
}

// Observer watches every lock in the process.
type Observer struct {
	config     Config
	generation uint64 // tells its per-lock state from an earlier observer's

	// blameAfter is the shortest hold for which a release records who it was.
	blameAfter time.Duration

	registry  registry
	admission admission
	held      heldTable
	losses    losses

	orderGeneration atomic.Uint64 // of the collector's orderGraph

	inbox   chan draft
	nudge   chan struct{} // there is work for the collector's timer
	outlets []*outlet

	removeHooks func()
	stopOnce    sync.Once
	stopped     atomic.Bool
	stopping    chan struct{}
	collected   chan struct{} // the collector has finished

	// abandoned is done once Stop has given up. Nothing more is delivered.
	abandoned context.Context
	abandon   context.CancelCauseFunc
}

// queueSize bounds the observer's inbox and each sink's queue.
const queueSize = 4096

var (
	running     atomic.Bool
	generations atomic.Uint64
)

// Start installs an observer that sends records to sinks. Only one can run at a
// time. It does not see waits that are already under way.
func Start(config Config, sinks ...Sink) (*Observer, error) {
	if min(config.MinWait, config.SlowWait, config.StallAfter) < 0 || min(config.MaxPerTrace, config.RateLimit) < 0 {
		return nil, fmt.Errorf("trace: no field of Config may be negative: %+v", config)
	}
	for i, sink := range sinks {
		if sink.Handle == nil {
			return nil, fmt.Errorf("trace: sink %d has no Handle function", i)
		}
	}
	if !running.CompareAndSwap(false, true) {
		return nil, errors.New("trace: an observer is already running in this process; stop it before starting another")
	}
	o := &Observer{
		config:     config,
		generation: generations.Add(1),
		blameAfter: min(config.MinWait/20, 50*time.Microsecond),
		inbox:      make(chan draft, queueSize),
		nudge:      make(chan struct{}, 1),
		stopping:   make(chan struct{}),
		collected:  make(chan struct{}),
	}
	o.abandoned, o.abandon = context.WithCancelCause(context.Background())
	o.registry.init()
	o.admission.init(config)
	for _, sink := range sinks {
		o.outlets = append(o.outlets, newOutlet(o, sink))
	}
	for _, out := range o.outlets {
		go out.run()
	}
	go newCollector(o).run()
	o.removeHooks = aqs.AddHooks(o.hooks())
	return o, nil
}

// Stop removes the observer and waits until the sinks have handled what was
// queued. If ctx is done first, it discards the rest and returns an error.
// Waits that are still under way make no record. Stop may be called again, and
// by a sink, which then waits only for the others.
func (o *Observer) Stop(ctx context.Context) error {
	o.stopOnce.Do(func() {
		o.stopped.Store(true)
		o.removeHooks()
		close(o.stopping)
		running.Store(false)
	})
	drained := o.drain(ctx, o.collected)
	for _, out := range o.outlets {
		drained = drained && (out.goroutine.Load() == goroutine.ID() || o.drain(ctx, out.done))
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
	o.wakeCollector()
}

func (o *Observer) wakeCollector() {
	select {
	case o.nudge <- struct{}{}:
	default:
	}
}

// submit hands d to the collector without blocking.
func (o *Observer) submit(d draft) bool {
	select {
	case o.inbox <- d:
		return true
	default:
		o.CountLoss(lossQueueFull, 1, nil)
		return false
	}
}

// isSink reports whether id is a goroutine that delivers records.
func (o *Observer) isSink(id int64) bool {
	for _, out := range o.outlets {
		if out.goroutine.Load() == id {
			return true
		}
	}
	return false
}
