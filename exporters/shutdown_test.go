package exporters_test

import (
	"context"
	"errors"
	"sync"
	"testing"
	"time"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"

	"github.com/lockspan/lockspan/exporters"
	"github.com/lockspan/lockspan/internal/testrun"
	"github.com/lockspan/lockspan/trace"
)

func expired() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	return ctx
}

func TestShutdownFlushesTheServicesProvider(t *testing.T) {
	exporter := tracetest.NewInMemoryExporter()
	s := newService(t, sdktrace.WithBatcher(exporter, sdktrace.WithBatchTimeout(time.Hour))).join()
	contend(s.tracer, mutex("inventory"), briefly)
	s.shutdown()
	equal(t, "exported spans", len(exporter.GetSpans()), spansPerContention)
}

func TestShutdownSaysIfTheProviderWasShutDownTooSoon(t *testing.T) {
	s := newService(t).join()
	contend(untraced, mutex("inventory"), func() { succeeds(t, s.provider.Shutdown(testrun.Context(t))) })
	fails(t, shutdownWithin(s.pipeline, patience), "call Shutdown before the provider's")
}

func TestRepeatedShutdownGivesTheFirstResultAndSparesALaterPipeline(t *testing.T) {
	newCollector(t, httpProtocol, refusing)
	first := startBare(t)
	contend(first.tracer, mutex("inventory"), briefly)
	var results [3]error
	var wg sync.WaitGroup
	for i := range results {
		testrun.Go(&wg, func() { results[i] = shutdownWithin(first.pipeline, patience) })
	}
	wg.Wait()
	fails(t, results[0], "not delivered")

	later := newService(t).join()
	for _, result := range append(results[1:], shutdownWithin(first.pipeline, patience)) {
		equal(t, "result", result, results[0])
	}
	contend(later.tracer, mutex("inventory"), briefly)
	later.shutdown()
	isChildOf(t, later.span("lock.wait"), later.span("order"))
}

func TestWaitOutlivesShutdownAndALaterStart(t *testing.T) {
	first, second := newService(t).join(), newService(t)
	m := mutex("inventory")
	contend(first.tracer, m, func() {
		first.shutdown()
		second.join()
	})
	contend(second.tracer, m, briefly)
	second.shutdown()
	equal(t, "the first pipeline's spans", len(first.spans("lock.")), 0)
	isChildOf(t, second.span("lock.wait"), second.span("order"))
}

func TestLocksStayExclusiveAcrossStartsAndShutdowns(t *testing.T) {
	m := mutex("inventory")
	ctx, stop := context.WithCancel(testrun.Context(t))
	var guarded int
	var counts [4]int
	var wg sync.WaitGroup
	defer func() {
		stop()
		wg.Wait()
		equal(t, "count", guarded, counts[0]+counts[1]+counts[2]+counts[3])
	}()
	for i := range counts {
		testrun.Go(&wg, func() {
			for ; ctx.Err() == nil; counts[i]++ {
				restock(m, func() {
					seen := guarded
					time.Sleep(100 * time.Microsecond)
					guarded = seen + 1
				})
			}
		})
	}
	for range 5 {
		s := newService(t).join()
		s.awaitLine("lock.wait")
		s.shutdown()
	}
}

func TestShutdownWithAnExpiredContextDeliversOrSaysSo(t *testing.T) {
	c := newCollector(t, httpProtocol, healthy)
	s := startBare(t)
	contend(s.tracer, mutex("inventory"), briefly)
	began := time.Now()
	err := s.pipeline.Shutdown(expired())
	if err == nil {
		equal(t, "spans", len(c.spans("")), spansPerContention)
		equal(t, "lines", len(s.lines("lock.wait")), 1)
	} else if took := time.Since(began); took < time.Second/2 { // the observer's share of the grace
		t.Errorf("gave up after %v: %v", took, err)
	}
}

func TestShutdownWithAnExpiredContextAbandonsAStuckSink(t *testing.T) {
	if ranInParallel(t) {
		return
	}
	gate := make(chan struct{})
	defer close(gate)
	s := newService(t).join(exporters.WithSink(trace.Sink{Handle: func(trace.Record) { <-gate }}))
	err := s.pipeline.Shutdown(expired())
	fails(t, err, "records were still queued")
	equal(t, "matches the context's error", errors.Is(err, context.Canceled), true)
	newService(t).join().shutdown()
}
