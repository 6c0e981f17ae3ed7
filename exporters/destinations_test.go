package exporters_test

import (
	"bytes"
	"context"
	"errors"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rs/zerolog"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters"
	"github.com/lockspan/lockspan/internal/testrun"
)

type writeFunc func([]byte) (int, error)

func (f writeFunc) Write(p []byte) (int, error) { return f(p) }

// logAfter runs before ahead of each line.
func (s *service) logAfter(level zerolog.Level, before func()) exporters.Option {
	return exporters.WithLogger(zerolog.New(writeFunc(func(p []byte) (int, error) {
		before()
		return s.Write(p)
	})).Level(level))
}

// exportFunc is a span exporter that runs for each batch.
type exportFunc func()

func (f exportFunc) ExportSpans(context.Context, []sdktrace.ReadOnlySpan) error {
	f()
	return nil
}

func (exportFunc) Shutdown(context.Context) error { return nil }

// lockSpanProcessor runs at the end of each of lockspan's spans.
type lockSpanProcessor func()

func (f lockSpanProcessor) OnEnd(span sdktrace.ReadOnlySpan) {
	if span.InstrumentationScope().Name != "shop" {
		f()
	}
}

func (lockSpanProcessor) OnStart(context.Context, sdktrace.ReadWriteSpan) {}
func (lockSpanProcessor) Shutdown(context.Context) error                  { return nil }
func (lockSpanProcessor) ForceFlush(context.Context) error                { return nil }

func TestBlockedLogWriterStallsNoCallerAndItsLossIsCounted(t *testing.T) {
	const holds, burst = 5000, 500 // more than the log's queue, and less than the observer's
	gate := make(chan struct{})
	s := newService(t)
	s.join(s.logAfter(zerolog.DebugLevel, func() { <-gate }), exporters.WithDetail(aqs.DetailAll), exporters.WithRateLimit(0))
	m := mutex("inventory")
	for i := range holds / burst {
		for range burst {
			order(m)
		}
		// Spans keep up, which also shows that the observer has seen the burst.
		request(s.tracer, "probe", func(context.Context) { order(mutex("probe" + strconv.Itoa(i))) })
		s.awaitSpan("lock.hold probe" + strconv.Itoa(i))
	}
	close(gate)
	s.shutdown()

	dropped := s.loggedDrops("queue_full")
	equal(t, "some were dropped", dropped > 0, true)
	equal(t, "lines and drops", len(s.lines("lock.hold"))+dropped, holds+holds/burst)
	equal(t, "counted drops", s.sum("lock.dropped_records", "queue_full"), dropped)
}

func TestBlockedLogWriterFailsShutdownButNotTheSpans(t *testing.T) {
	if ranInParallel(t) {
		return
	}
	c := newCollector(t, httpProtocol, healthy)
	gate := make(chan struct{})
	defer close(gate)
	p := start(t, exporters.WithMinWait(0), newService(t).logAfter(zerolog.DebugLevel, func() { <-gate }))
	awaitSpans := watchOwnSDK(t)
	contend(untraced, mutex("inventory"), briefly)
	awaitSpans(lockSpansPerContention)
	fails(t, shutdownWithin(p, 3*time.Second), "records were still queued")
	equal(t, "waits", len(c.spans("lock.wait")), 1)
}

func TestFailingLogWriterIsLeftToZerologsHandler(t *testing.T) {
	full, failures := errors.New("disk full"), 0
	previous := zerolog.ErrorHandler
	t.Cleanup(func() { zerolog.ErrorHandler = previous })
	zerolog.ErrorHandler = func(err error) {
		equal(t, "error", err, full)
		failures++
	}
	s := newService(t).join(exporters.WithLogger(zerolog.New(writeFunc(func([]byte) (int, error) { return 0, full })).Level(zerolog.DebugLevel)))
	contend(s.tracer, mutex("inventory"), briefly)
	s.shutdown()
	equal(t, "failed lines", failures, 6) // the wait, the hold, the sums of the lock and two routes, and the end
	equal(t, "waits", len(s.spans("lock.wait")), 1)
}

func TestLogWriterThatPanicsLosesOnlyItsLines(t *testing.T) {
	var broken atomic.Bool
	broken.Store(true)
	s := newService(t)
	s.join(s.logAfter(zerolog.DebugLevel, func() {
		if broken.Load() {
			panic("a broken writer")
		}
	}))
	contend(s.tracer, mutex("before"), briefly)
	eventually(t, "two losses", func() bool { return s.sum("lock.dropped_records", "sink_panic") == 2 })
	broken.Store(false)
	contend(s.tracer, mutex("after"), briefly)
	s.shutdown()

	s.line("lock.wait").has(t, fields{"lock.name": "after"})
	equal(t, "logged drops", s.loggedDrops("sink_panic"), 2)
	equal(t, "waits", len(s.spans("lock.wait")), 2)
}

func TestLogWriterNeedNotBeThreadSafe(t *testing.T) {
	const workers, waits = 4, 10
	var unguarded bytes.Buffer
	s := newService(t).join(exporters.WithLogger(zerolog.New(&unguarded)))
	var wg sync.WaitGroup
	for range workers {
		testrun.Go(&wg, func() {
			for range waits {
				contend(s.tracer, mutex("inventory"), briefly)
			}
		})
	}
	wg.Wait()
	s.shutdown()
	equal(t, "lines", len(parseLines(t, unguarded.String(), "lock.wait")), workers*waits)
}

func TestLoggerThatDiscardsLinesIsHarmless(t *testing.T) {
	for name, logger := range map[string]zerolog.Logger{
		"zero": {}, "nop": zerolog.Nop(), "sampled": zerolog.New(zerolog.NewTestWriter(t)).Sample(zerolog.RandomSampler(0)),
	} {
		t.Run(name, func(t *testing.T) {
			s := newService(t).join(exporters.WithLogger(logger))
			contend(s.tracer, mutex("inventory"), briefly)
			eventually(t, "the wait", func() bool { return s.histogram("lock.wait.duration", "inventory").Count == 1 })
			s.shutdown()
			equal(t, "panics", s.sum("lock.dropped_records", "sink_panic"), 0)
		})
	}
}

func TestWriterAndProcessorThatTakeAnObservedLockMakeNoRecords(t *testing.T) {
	var uses atomic.Int64
	m := mutex("telemetry")
	use := func() {
		restock(m, lasting(time.Millisecond))
		uses.Add(1)
	}
	s := newService(t, sdktrace.WithSpanProcessor(lockSpanProcessor(use)))
	s.join(s.logAfter(zerolog.TraceLevel, use), exporters.WithDetail(aqs.DetailAll))
	contend(s.tracer, mutex("inventory"), briefly)
	s.awaitSpan("lock.wait")
	s.awaitLine("lock.wait")
	s.shutdown()

	equal(t, "the lock was used", uses.Load() > 2, true)
	equal(t, "spans about it", len(s.spans("lock.hold telemetry"))+len(s.spans("lock.wait telemetry")), 0)
	equal(t, "lines about it", bytes.Count([]byte(s.logged()), []byte("telemetry")), 0)
}

func TestBatchingExporterThatTakesAnObservedLockComesToRest(t *testing.T) {
	m := mutex("telemetry")
	s := newService(t, sdktrace.WithBatcher(exportFunc(func() { order(m) }), sdktrace.WithBatchTimeout(time.Millisecond)))
	s.join(exporters.WithDetail(aqs.DetailAll))
	request(s.tracer, "order", func(context.Context) {})
	s.awaitLine("lock.hold").has(t, fields{"lock.name": "telemetry"})
	s.shutdown()
	equal(t, "spans", s.span("").Name(), "order")
}

func TestSpanProcessorThatPanicsLosesOnlyItsSpans(t *testing.T) {
	s := newService(t, sdktrace.WithSpanProcessor(lockSpanProcessor(func() { panic("a broken processor") }))).join()
	contend(s.tracer, mutex("inventory"), briefly)
	eventually(t, "two losses", func() bool { return s.sum("lock.dropped_records", "sink_panic") == 2 })
	s.shutdown()
	equal(t, "logged drops", s.loggedDrops("sink_panic"), 2)
	s.line("lock.wait").has(t, fields{"trace_id": s.span("order").SpanContext().TraceID()})
}
