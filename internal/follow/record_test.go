package follow

import (
	"context"
	"sync"
	"testing"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/internal/testrun"
)

type processor struct{}

func (processor) OnStart(parent context.Context, s sdktrace.ReadWriteSpan) { Started(parent, s) }
func (processor) OnEnd(s sdktrace.ReadOnlySpan)                            { Ended(s) }
func (processor) Shutdown(context.Context) error                           { return nil }
func (processor) ForceFlush(context.Context) error                         { return nil }

var tracer = sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(processor{}), sdktrace.WithSampler(sdktrace.AlwaysSample())).Tracer("test")

// none stands for no span: as a parent it makes a root.
var none = trace.SpanFromContext(context.Background())

func start(parent trace.Span, options ...trace.SpanStartOption) trace.Span {
	_, span := tracer.Start(trace.ContextWithSpan(context.Background(), parent), "span", options...)
	return span
}

func elsewhere(f func()) {
	var wg sync.WaitGroup
	testrun.Go(&wg, f)
	wg.Wait()
}

func endElsewhere(span trace.Span) { elsewhere(func() { span.End() }) }

func startElsewhere(parent trace.Span) (span trace.Span) {
	elsewhere(func() { span = start(parent) })
	return span
}

// received returns span as another process would get it.
func received(span trace.Span) trace.Span {
	return trace.SpanFromContext(trace.ContextWithRemoteSpanContext(context.Background(), span.SpanContext()))
}

func expect(t *testing.T, want trace.Span) {
	t.Helper()
	is(t, running(), want, false)
}

func running() Request { return Running(runtimelink.Goroutine(), OwnInheritance()) }

func is(t *testing.T, got Request, want trace.Span, inherited bool) {
	t.Helper()
	if !got.Span.Equal(want.SpanContext()) || got.Inherited != inherited {
		t.Errorf("the span is %v (inherited: %v), want %v (%v)", got.Span.SpanID(), got.Inherited, want.SpanContext().SpanID(), inherited)
	}
}

func TestRunningIsTheInnermostOpenSpanWhereverSpansEnd(t *testing.T) {
	for name, end := range map[string]func(trace.Span){"here": func(s trace.Span) { s.End() }, "elsewhere": endElsewhere} {
		t.Run(name, func(t *testing.T) {
			expect(t, none)
			root := start(none)
			middle := start(root)
			inner := start(middle)
			end(middle)
			expect(t, inner)
			end(inner)
			expect(t, root)
			end(root)
			expect(t, none)
		})
	}
}

func TestSpanLeftOpenStopsCountingWhenItsRequestEnds(t *testing.T) {
	root := start(none)
	start(start(root))
	endElsewhere(root)
	expect(t, none)
}

func TestWorkThatOutlivesItsParentStandsAlone(t *testing.T) {
	root := start(none)
	endElsewhere(root)
	expect(t, start(root))
}

func TestNextRequestDisplacesOneThatWasNeverEnded(t *testing.T) {
	for name, parentOfNext := range map[string]func(leaked trace.Span) trace.Span{
		"a root":                     func(trace.Span) trace.Span { return none },
		"a job of another trace":     func(trace.Span) trace.Span { return startElsewhere(none) },
		"a call from the same trace": received,
	} {
		t.Run(name, func(t *testing.T) {
			next := start(parentOfNext(start(none)))
			expect(t, next)
			next.End()
			expect(t, none)
		})
	}
}

func TestGoroutineIsWithinItsOwnAndItsCreatorsTraceOnly(t *testing.T) {
	other, request := startElsewhere(none), start(none)
	unrecorded := request.SpanContext().WithSpanID(trace.SpanID{1})
	check := func(want bool) {
		t.Helper()
		if Within(request.SpanContext()) != want || Within(unrecorded) != want || Within(other.SpanContext()) {
			t.Errorf("want within the request: %v, and never within another", want)
		}
	}
	check(true)
	elsewhere(func() { check(Inherits) })
	request.End()
	check(false)
}

func TestBindingsNestAndAreUndoneInAnyOrderAndOnlyOnce(t *testing.T) {
	own, first, second := start(none), startElsewhere(none), startElsewhere(none)
	unbindFirst, unbindSecond := Bind(first), Bind(second)
	unbindFirst()
	unbindFirst()
	expect(t, second)
	elsewhere(unbindSecond)
	expect(t, own)
}

func TestBoundSpanThatHasEndedHidesWhatLiesBeneath(t *testing.T) {
	start(none)
	job := startElsewhere(none)
	unbind := Bind(job)
	endElsewhere(job)
	expect(t, none)
	unbind()
	defer Bind(job)()
	expect(t, none)
}

func TestBoundSpanThatIsNotRecordedCountsUntilUnbound(t *testing.T) {
	unsampled := received(startElsewhere(none))
	unbind := Bind(unsampled)
	start(none).End()
	expect(t, unsampled)
	unbind()
	expect(t, none)
}

func TestForgetKeepsOnlyBindings(t *testing.T) {
	start(none)
	job := startElsewhere(none)
	unbind := Bind(job)
	start(job)
	Forget()
	expect(t, job)
	unbind()
	expect(t, none)
}

func TestRequestSurvivesAWideFanOut(t *testing.T) {
	fanOut := func(t *testing.T, request trace.Span) {
		calls := make([]trace.Span, 3*maxDepth)
		for i := range calls {
			calls[i] = start(request)
		}
		for _, call := range calls {
			endElsewhere(call)
		}
		expect(t, request)
	}
	t.Run("started here", func(t *testing.T) { fanOut(t, start(none)) })
	t.Run("bound", func(t *testing.T) {
		job := startElsewhere(none)
		defer Bind(job)()
		fanOut(t, job)
	})
}
