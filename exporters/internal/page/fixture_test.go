package page

import (
	"time"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/trace"
)

var epoch = time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)

// fixture is a page with a clock and a present that its test sets.
type fixture struct {
	*Page
	uptime time.Duration
	queues []trace.Contention
}

func newFixture(jaegerURL string) *fixture {
	f := &fixture{Page: New(Config{JaegerURL: jaegerURL, SlowRequest: 100 * time.Millisecond})}
	f.started, f.now = epoch, func() time.Time { return epoch.Add(f.uptime) }
	f.inForce = func(hang) bool { return true }
	return f
}

func (f *fixture) feed(records ...trace.Record) {
	sink := f.Sink()
	for _, r := range records {
		if sink.Wants(r) {
			sink.Handle(r)
		}
	}
}

func (f *fixture) contended() []trace.Contention { return f.queues }

func (f *fixture) look() snapshot { return f.snapshot(f.contended) }

func mutex(id uint64, name string) trace.Lock {
	return trace.Lock{ID: id, Name: name, Kind: aqs.KindMutex}
}

func request(flags oteltrace.TraceFlags) oteltrace.SpanContext {
	return oteltrace.NewSpanContext(oteltrace.SpanContextConfig{TraceID: oteltrace.TraceID{0xab}, SpanID: oteltrace.SpanID{1}, TraceFlags: flags})
}

// waiting is a wait between two times since the epoch.
func waiting(goroutine int64, from, to time.Duration) trace.Waiter {
	return trace.Waiter{Actor: trace.Actor{Goroutine: goroutine}, Count: 1, Start: epoch.Add(from), Duration: to - from}
}

func queued(l trace.Lock, holder int64, waiters ...trace.Waiter) trace.Contention {
	c := trace.Contention{Lock: l, QueueLength: len(waiters), Waiters: waiters}
	c.Holders = []trace.Holder{{Actor: trace.Actor{Goroutine: holder}, Depth: 1}}
	for _, w := range waiters {
		c.Waited += w.Duration
	}
	return c
}

func delayed(name string, d time.Duration, sites ...trace.SiteTally) *trace.Totals {
	return &trace.Totals{Locks: []trace.Tally{{Name: name, Waits: trace.Histogram{{Index: 3, Count: 1, Sum: d}}, Sites: sites}}}
}

// selfDeadlock is goroutine id's wait for lock id, from 0 to its report at one second.
func selfDeadlock(id int) *trace.Deadlock {
	l := mutex(uint64(id), "cache")
	return &trace.Deadlock{Cycle: []trace.Link{{Waiter: waiting(int64(id), 0, time.Second), Wants: l, Holds: l}}}
}
