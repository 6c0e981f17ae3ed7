package follow

import (
	"context"
	"runtime"
	"runtime/pprof"
	"testing"
	"time"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/internal/testrun"
)

// acquire returns the mark of a lock taken now, on any platform.
func acquire() callsite.Packed { return callsite.Packed(0).WithRequestSeq(runtimelink.Goroutine()) }

func holding(acquired callsite.Packed) Request {
	return Holding(runtimelink.Goroutine(), acquired, clock.Now())
}

func releasing(acquired callsite.Packed) Request {
	return Releasing(runtimelink.Goroutine(), OwnInheritance(), acquired, clock.Now())
}

func called(t *testing.T, r Request, want string) {
	t.Helper()
	if got := r.Name(); got != want {
		t.Errorf("the request is called %q, want %q", got, want)
	}
}

func TestLeakedLockIsNeverTheNextRequests(t *testing.T) {
	rounds := callsite.NumRequestSeqs // each takes two sequence numbers, so those wrap around twice
	if testrun.Soak() {
		rounds *= 5
	}
	for range rounds {
		guilty := start(none, server)
		outer := acquire()
		step := start(guilty)
		inner := acquire()
		step.End()
		is(t, holding(outer), guilty, false)
		is(t, holding(inner), guilty, false)
		guilty.End()
		idle := acquire()

		innocent := start(none, server)
		start(none, client).End()
		for range 20 {
			start(innocent).End()
		}
		for _, leaked := range []callsite.Packed{outer, inner, idle} {
			is(t, holding(leaked), none, false)
		}
		innocent.End()
	}
}

func TestLeakedLockIsNoneOfTheNextThousandRequests(t *testing.T) {
	for _, ctx := range []context.Context{context.Background(), pprof.WithLabels(context.Background(), pprof.Labels("tenant", "a"))} {
		pprof.SetGoroutineLabels(ctx)
		var leaks []callsite.Packed
		for range 1000 {
			request := start(none, server)
			step := start(request)
			for _, leaked := range leaks {
				is(t, holding(leaked), none, false)
			}
			leaks = append(leaks, acquire())
			step.End()
			request.End()
		}
	}
}

func TestLongRequestKeepsItsHoldsThroughAnyNumberOfDetachedSpans(t *testing.T) {
	request := start(none, server)
	mark := acquire()
	for range 3 * callsite.NumRequestSeqs {
		call := start(none, client)
		is(t, holding(mark), request, false)
		call.End()
	}
}

func TestLeakedLockIsNeverTheNextBindings(t *testing.T) {
	first, second := startElsewhere(none), startElsewhere(none)
	for range 5000 {
		unbind := Bind(first)
		leaked := acquire()
		is(t, holding(leaked), first, false)
		unbind()
		unbind = Bind(second)
		is(t, holding(leaked), none, false)
		unbind()
	}
}

func TestHoldBelongsToTheRequestUnderADetachedSpan(t *testing.T) {
	request := start(none, server)
	mark := acquire()
	call := start(none, client)
	is(t, holding(mark), request, false)
	is(t, releasing(mark), request, false)
	is(t, holding(acquire()), request, false)
	expect(t, call)
}

func TestHoldTakenInALateSpanIsStillItsRequests(t *testing.T) {
	request := start(none)
	for range 100 {
		step := start(request)
		mark := acquire()
		step.End()
		is(t, holding(mark), request, false)
	}
}

func TestReleaseOfAnOlderHoldDoesNotFallBackToABoundSpanThatHasEnded(t *testing.T) {
	job := startElsewhere(none)
	defer Bind(job)()
	job.End()
	const beforeAllSpans = 0
	request := start(none, server)
	is(t, Releasing(runtimelink.Goroutine(), OwnInheritance(), 0, beforeAllSpans), request, false)
}

func TestReleaseFallsBackToThePresentRequest(t *testing.T) {
	mark := acquire()
	request := start(none, server)
	is(t, releasing(mark), request, false)
	spawn(t).do(func() {
		is(t, releasing(mark), request, true)
		own := acquire()
		start(none, client)
		is(t, releasing(own), request, true)
	})
}

func TestHoldUnderTheUsersOwnLabelsIsNeverAnothersRequest(t *testing.T) {
	shared := pprof.WithLabels(context.Background(), pprof.Labels("route", "/"))
	guilty := start(none, server)
	pprof.SetGoroutineLabels(shared)
	leaked := acquire()
	expect(t, guilty)
	is(t, releasing(leaked), guilty, false)
	guilty.End()

	innocent := start(none, server)
	pprof.SetGoroutineLabels(shared)
	expect(t, innocent)
	start(innocent).End()
	is(t, holding(leaked), none, false)
}

func TestRequestTakesItsLabelsBackAfterDo(t *testing.T) {
	request := start(none)
	pprof.Do(context.Background(), pprof.Labels("step", "1"), func(context.Context) { expect(t, request) })
	start(request).End()
	spawn(t).inherits(request)
	is(t, holding(acquire()), request, false)
}

func TestNameIsTheOutermostSpansLatest(t *testing.T) {
	root := start(none)
	inner := start(start(root))
	requests := []Request{running(), Of(inner), Of(root), Of(wrapped{inner})}
	elsewhere(func() {
		pprof.SetGoroutineLabels(context.Background()) // a pool's worker
		requests = append(requests, Of(inner))
		defer Bind(inner)()
		requests = append(requests, running())
	})
	inner.End()
	requests = append(requests, Of(inner))
	root.SetName("GET /")
	root.End()
	for _, r := range requests {
		called(t, r, "GET /")
	}
	called(t, Of(root), "GET /")
	called(t, Of(inner), "")
}

type wrapped struct{ trace.Span }

// unfinished has the methods of the SDK's span, and all but one of them panic.
type unfinished struct{ sdktrace.ReadWriteSpan }

func (*unfinished) SpanContext() trace.SpanContext {
	return trace.NewSpanContext(trace.SpanContextConfig{TraceID: trace.TraceID{1}, SpanID: trace.SpanID{1}})
}

func TestForeignSpanIsNotAskedForItsName(t *testing.T) {
	for _, r := range []Request{{}, Of(nil), Of(none), Of(new(unfinished))} {
		called(t, r, "")
	}
}

func TestFindingARequestDoesNotAllocate(t *testing.T) {
	span := start(start(none))
	mark := acquire()
	if n := testing.AllocsPerRun(100, func() { _, _, _, _ = running(), holding(mark), releasing(mark), Of(span) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

// lockingError's text needs a lock, and the SDK asks for it under the span's mutex.
type lockingError func()

func (e lockingError) Error() string {
	e()
	return "failed"
}

func TestRequestIsFoundWhileItsSpanIsLocked(t *testing.T) {
	span := start(start(none))
	span.RecordError(lockingError(func() {
		expect(t, span)
		is(t, releasing(acquire()), span, false)
		is(t, Of(span), span, false)
	}))
}

type hiddenSpan struct{ HiddenSpan }

func (hiddenSpan) SpanContext() trace.SpanContext { return trace.SpanContext{} }

func TestHiddenSpanStandsForTheOneItWraps(t *testing.T) {
	span := startElsewhere(none)
	is(t, Of(hiddenSpan{HiddenSpan{span}}), span, false)
	defer Bind(hiddenSpan{HiddenSpan{span}})()
	expect(t, span)
}

func TestHoldPrefersASpanThatHadStarted(t *testing.T) {
	job, id := startElsewhere(none), runtimelink.Goroutine()
	for _, begin := range []func() trace.Span{func() trace.Span { return start(none) }, func() trace.Span { t.Cleanup(Bind(job)); return job }} {
		early := clock.Now() - 1
		root := begin()
		mark, between := acquire(), clock.Now()
		for clock.Now() == between {
			runtime.Gosched()
		}
		inner := start(root)
		is(t, Holding(id, mark, clock.Now()), inner, false)
		is(t, Holding(id, mark, between), root, false)
		is(t, Holding(id, mark, early), root, false)
		is(t, Holding(id, 0, clock.Now()), none, false)
		is(t, Releasing(id, OwnInheritance(), 0, between), root, false)
	}
}

func TestQuestionToASpanThatIsLockedGetsTheFallback(t *testing.T) {
	locked := make(chan struct{})
	question := func() string {
		<-locked
		return "answer"
	}
	for range cap(askSlots) + 1 {
		if got := askSpan(question, "fallback"); got != "fallback" {
			t.Errorf("got %q", got)
		}
	}
	close(locked)
	for deadline := time.Now().Add(time.Minute); askSpan(question, "fallback") != "answer" || len(askSlots) > 0; runtime.Gosched() {
		if time.Now().After(deadline) {
			t.Fatal("there is no answer once the span is free")
		}
	}
}
