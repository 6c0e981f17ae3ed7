package exporters_test

import (
	"context"
	"sync"
	"time"

	oteltrace "go.opentelemetry.io/otel/trace"
	"go.opentelemetry.io/otel/trace/noop"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// untraced plays a scene outside any request.
var untraced oteltrace.Tracer = noop.Tracer{}

func mutex(name string) *aqs.Mutex {
	m := new(aqs.Mutex)
	m.SetName(name)
	return m
}

// parked runs f on a new goroutine, and returns once the observer has seen that
// go to sleep in a queue. Hooks run in the order of their installation.
func parked(f func()) (finish func()) {
	asleep, done := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(done)
		id, once := runtimelink.Goroutine(), new(sync.Once)
		defer aqs.AddHooks(aqs.Hooks{Park: func(e aqs.Event) {
			if e.Goroutine == id {
				once.Do(func() { close(asleep) })
			}
		}})()
		f()
	}()
	<-asleep
	return func() { <-done }
}

func request(tracer oteltrace.Tracer, name string, handle func(context.Context)) {
	ctx, span := tracer.Start(context.Background(), name)
	defer span.End()
	handle(ctx)
}

func order(l sync.Locker) {
	l.Lock()
	l.Unlock()
}

// restock takes its work from a channel, or it would be taken for a lock wrapper
// and its caller would be named as the holder.
func restock(l sync.Locker, meanwhile func()) {
	work := make(chan func(), 1)
	work <- meanwhile
	l.Lock()
	(<-work)()
	l.Unlock()
}

// contend makes a request "order" wait behind a request "restock", for as long
// as meanwhile takes.
func contend(tracer oteltrace.Tracer, l sync.Locker, meanwhile func()) {
	var finish func()
	request(tracer, "restock", func(context.Context) {
		restock(l, func() {
			finish = parked(func() { request(tracer, "order", func(context.Context) { order(l) }) })
			meanwhile()
		})
	})
	finish()
}

// The spans that contend makes: the wait, its child, the hold, and two requests.
const (
	lockSpansPerContention = 3
	spansPerContention     = lockSpansPerContention + 2
)

func briefly() {}

func lasting(d time.Duration) func() { return func() { time.Sleep(d) } }

// giveUp makes one wait for m under ctx, and cancels it.
func giveUp(ctx context.Context, m *aqs.Mutex) (err error) {
	ctx, cancel := context.WithCancel(ctx)
	restock(m, func() {
		finish := parked(func() { err = m.LockContext(ctx) })
		cancel()
		finish()
	})
	return err
}

// unsampled returns a context whose caller chose not to sample its trace.
func unsampled() context.Context {
	return oteltrace.ContextWithRemoteSpanContext(context.Background(), oteltrace.NewSpanContext(oteltrace.SpanContextConfig{
		TraceID: oteltrace.TraceID{1}, SpanID: oteltrace.SpanID{2},
	}))
}

// waitUnder makes one wait for m that succeeds, under ctx.
func waitUnder(ctx context.Context, m *aqs.Mutex, meanwhile func()) {
	var finish func()
	restock(m, func() {
		finish = parked(func() {
			if m.LockContext(ctx) == nil {
				m.Unlock()
			}
		})
		meanwhile()
	})
	finish()
}

// deadlock has two goroutines take accounts and ledger in opposite orders, each
// under its context. The first one's wait is cancelled once meanwhile returns.
func deadlock(first, second context.Context, meanwhile func()) {
	accounts, ledger := mutex("accounts"), mutex("ledger")
	first, cancel := context.WithCancel(first)
	take := func(ctx context.Context, m *aqs.Mutex) {
		if m.LockContext(ctx) == nil {
			m.Unlock()
		}
	}
	var finishSecond func()
	finishFirst := parked(func() {
		restock(accounts, func() {
			finishSecond = parked(func() { restock(ledger, func() { take(second, accounts) }) })
			take(first, ledger)
		})
	})
	defer func() {
		cancel()
		finishFirst()
		finishSecond()
	}()
	meanwhile()
}

// invert takes two locks in both orders, without ever waiting.
func invert() {
	accounts, ledger := mutex("accounts"), mutex("ledger")
	restock(accounts, func() { order(ledger) })
	restock(ledger, func() { order(accounts) })
}
