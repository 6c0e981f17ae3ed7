package trace_test

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/follow"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace"
)

// follower is the least that lets a plain Lock find its request.
type follower struct{}

func (follower) OnStart(parent context.Context, s sdktrace.ReadWriteSpan) { follow.Started(parent, s) }
func (follower) OnEnd(s sdktrace.ReadOnlySpan)                            { follow.Ended(s) }
func (follower) Shutdown(context.Context) error                           { return nil }
func (follower) ForceFlush(context.Context) error                         { return nil }

var tracer = sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(follower{}), sdktrace.WithSampler(sdktrace.AlwaysSample())).Tracer("test")

// worker is a goroutine that a test moves one step at a time. It starts inside
// a request of its own.
type worker struct {
	t     *testing.T
	id    int64
	ctx   context.Context
	span  oteltrace.Span
	steps chan func()
	idle  chan struct{}
	parks atomic.Int64
}

// newWorker must follow the observer's start, so that a park which the worker
// has counted is one that the observer has seen.
func newWorker(t *testing.T) *worker {
	w := &worker{t: t, steps: make(chan func()), idle: make(chan struct{}, 1)}
	go func() {
		for step := range w.steps {
			step()
			w.idle <- struct{}{}
		}
	}()
	w.do(func() {
		w.id = runtimelink.Goroutine()
		w.ctx, w.span = tracer.Start(context.Background(), "request")
	})
	t.Cleanup(aqs.AddHooks(aqs.Hooks{Park: func(e aqs.Event) {
		if e.Goroutine == w.id {
			w.parks.Add(1)
		}
	}}))
	t.Cleanup(func() {
		w.span.End()
		close(w.steps)
	})
	return w
}

func newWorkers(t *testing.T, n int) []*worker {
	workers := make([]*worker, n)
	for i := range workers {
		workers[i] = newWorker(t)
	}
	return workers
}

// do runs step to its end.
func (w *worker) do(step func()) {
	w.t.Helper()
	w.steps <- step
	w.finish()
}

// block runs step until it sleeps in a queue.
func (w *worker) block(step func()) {
	w.t.Helper()
	w.parkedBy(func() { w.steps <- step })
}

// parkedBy runs cause, and waits for the park of w that it leads to.
func (w *worker) parkedBy(cause func()) {
	w.t.Helper()
	before := w.parks.Load()
	cause()
	eventually(w.t, "the worker parks", func() bool { return w.parks.Load() > before })
}

// finish waits for the end of the step under way.
func (w *worker) finish() {
	w.t.Helper()
	select {
	case <-w.idle:
	case <-time.After(patience):
		w.t.Fatal("the worker is stuck")
	}
}

// blockUntilCancelled is block for an acquire that giveUp will end.
func (w *worker) blockUntilCancelled(acquire func(context.Context) error) (giveUp func()) {
	w.t.Helper()
	ctx, cancel := context.WithCancel(w.ctx)
	w.block(func() {
		if acquire(ctx) == nil {
			w.t.Error("acquired a lock that was held")
		}
	})
	return func() {
		cancel()
		w.finish()
	}
}

// is checks that a is w, in w's request.
func (w *worker) is(a trace.Actor) {
	w.t.Helper()
	equal(w.t, "goroutine", a.Goroutine, w.id)
	under(w.t, a, w.span)
}

func under(t *testing.T, a trace.Actor, span oteltrace.Span) {
	t.Helper()
	equal(t, "request", a.Request.SpanID(), span.SpanContext().SpanID())
}

// Records name these as sites. Without work of their own they would be wrappers.

func enter(l sync.Locker) {
	l.Lock()
	runtime.Gosched()
}

func leave(l sync.Locker) {
	runtime.Gosched()
	l.Unlock()
}

func visit(l sync.Locker) {
	l.Lock()
	l.Unlock()
}

// contend makes waiter wait for holder, for a pause or longer.
func contend(l sync.Locker, holder, waiter *worker) {
	holder.do(func() { enter(l) })
	waiter.block(func() { visit(l) })
	time.Sleep(pause)
	holder.do(func() { leave(l) })
	waiter.finish()
}

// timeOut makes one short wait for mu, which must be free, on the calling
// goroutine alone.
func timeOut(mu *aqs.Mutex) {
	mu.Lock()
	mu.TryLockFor(time.Nanosecond)
	mu.Unlock()
}

func named(name string) *aqs.Mutex {
	mu := new(aqs.Mutex)
	mu.SetName(name)
	return mu
}
