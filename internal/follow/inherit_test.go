package follow

import (
	"context"
	"runtime"
	"sync"
	"testing"
	"time"

	"go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/internal/testrun"
)

var (
	server = trace.WithSpanKind(trace.SpanKindServer)
	client = trace.WithSpanKind(trace.SpanKindClient)
)

func needLabels(t *testing.T) {
	t.Helper()
	if !Inherits {
		t.Skip("children inherit nothing in this build")
	}
}

// child is a goroutine that lasts as long as its test.
type child struct {
	t     *testing.T
	steps chan func()
}

func spawn(t *testing.T) child {
	t.Helper()
	needLabels(t)
	c := child{t, make(chan func())}
	go func() {
		for step := range c.steps {
			step()
		}
	}()
	t.Cleanup(func() { close(c.steps) })
	return c
}

func (c child) do(step func()) {
	done := make(chan struct{})
	c.steps <- func() {
		defer close(done)
		step()
	}
	<-done
}

func (c child) inherits(want trace.Span) {
	c.t.Helper()
	var got Request
	c.do(func() { got = running() })
	is(c.t, got, want, want.SpanContext().IsValid())
}

func TestDescendantsInheritTheNearestOpenSpan(t *testing.T) {
	for name, end := range map[string]func(trace.Span){"here": func(s trace.Span) { s.End() }, "elsewhere": endElsewhere} {
		t.Run(name, func(t *testing.T) {
			root := start(none)
			inner := start(root)
			c := spawn(t)
			for range 3 * maxDepth {
				c.do(func() { c = spawn(t) })
			}
			start(root) // not the child's concern, and never ended
			c.inherits(inner)
			end(inner)
			c.inherits(root)
			end(root)
			c.inherits(none)
		})
	}
}

func TestWorkerDoesNotInheritASpanThatItsRequestLeftOpen(t *testing.T) {
	root := start(none)
	start(root)
	c := spawn(t)
	root.End()
	start(none)
	c.inherits(none)
}

func TestGoroutineStartedBetweenRequestsInheritsNothing(t *testing.T) {
	endElsewhere(start(none))
	c := spawn(t)
	start(none)
	c.inherits(none)
}

func TestSpanThatIsHandedToAGoroutineOutlastsItsCreatorsNext(t *testing.T) {
	spans, children := make([]trace.Span, 3*maxDepth), make([]child, 3*maxDepth)
	for i := range spans {
		spans[i] = start(none, server)
		children[i] = spawn(t)
	}
	for i, c := range children {
		c.inherits(spans[i])
		c.do(func() { spans[i].End() })
		c.inherits(none)
	}
}

func TestChildOfAWideFanOutNeverLandsUnderASibling(t *testing.T) {
	root := start(none)
	defer root.End()
	for range 3 * maxDepth {
		want := start(root)
		spawn(t).inherits(want)
	}
}

func TestChildsOwnSpansComeFirstAndKeepTheRequestsName(t *testing.T) {
	root := start(none)
	root.SetName("request")
	c := spawn(t)
	var own trace.Span
	var grandchild child
	c.do(func() {
		own = start(root)
		expect(t, own)
		called(t, running(), "request")
		grandchild = spawn(t)
	})
	grandchild.inherits(own)
	c.do(func() { own.End() })
	c.inherits(root)
	grandchild.inherits(root)
	c.do(func() { called(t, running(), "request") })
}

func TestWorkerThatTakesOnOtherWorkStopsInheriting(t *testing.T) {
	other := startElsewhere(none)
	for name, work := range map[string]func(){
		"a request":     func() { start(none, server).End() },
		"another's job": func() { start(other).End() },
		"a bound job":   func() { Bind(other)() },
	} {
		t.Run(name, func(t *testing.T) {
			root := start(none, server)
			c := spawn(t)
			c.do(func() {
				start(none, client).End()
				Bind(root)()
			})
			c.inherits(root)
			c.do(work)
			c.inherits(none)
		})
	}
}

func TestChildOfABoundGoroutineInheritsTheBoundSpan(t *testing.T) {
	job := startElsewhere(none)
	unbind := Bind(job)
	c := spawn(t)
	c.inherits(job)
	unbind()
	c.inherits(job)
	job.End()
	c.inherits(none)

	unrecorded := trace.SpanFromContext(trace.ContextWithSpanContext(context.Background(), new(unfinished).SpanContext()))
	unbind = Bind(unrecorded)
	c = spawn(t)
	c.inherits(unrecorded)
	unbind()
	c.inherits(none)
}

func TestInheritanceIsResolvedLaterAndElsewhere(t *testing.T) {
	root := start(none)
	var id int64
	var l Inheritance
	spawn(t).do(func() { id, l = runtimelink.Goroutine(), OwnInheritance() })
	is(t, Running(id, l), root, true)
	root.End()
	is(t, Running(id, l), none, false)
}

func TestDetachedSpanHidesTheRequestOnlyUntilItEnds(t *testing.T) {
	for name, detach := range map[string]func(request trace.Span) trace.Span{
		"a call":            func(trace.Span) trace.Span { return start(none, client) },
		"a plain root":      func(trace.Span) trace.Span { return start(none) },
		"an explicit root":  func(r trace.Span) trace.Span { return start(r, trace.WithNewRoot()) },
		"after a lost call": func(trace.Span) trace.Span { start(none, client); return start(none, client) },
	} {
		t.Run(name, func(t *testing.T) {
			request := start(none, server)
			inner := start(request)
			detached := detach(inner)
			expect(t, detached)
			loop := spawn(t)
			detached.End()
			expect(t, inner)
			spawn(t).inherits(inner)
			loop.inherits(none)
		})
	}
}

func TestDetachedSpanThatIsNeverEndedGoesWithItsRequest(t *testing.T) {
	request := start(none, server)
	start(none, client)
	request.End()
	expect(t, none)
}

func TestServerDoesNotReturnToARequestThatWasNeverEnded(t *testing.T) {
	start(none, server)
	start(none, client)
	start(none, server).End()
	expect(t, none)
}

func TestWorkerDoesNotKeepAnEndedSpanAlive(t *testing.T) {
	freed := make(chan struct{})
	c := func() child {
		span := start(none)
		runtime.SetFinalizer(span, func(trace.Span) { close(freed) })
		defer endElsewhere(span)
		defer Bind(span)()
		return spawn(t)
	}()
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); {
		runtime.GC()
		select {
		case <-freed:
			c.inherits(none)
			return
		default:
		}
	}
	t.Error("the span is still reachable")
}

func TestGoroutineWithoutARequestTakesNoMutex(t *testing.T) {
	start(none).End()
	for i := range stackTops {
		stackTops[i].entries = nil
		stackTops[i].size.Store(0)
		stackTops[i].mu.Lock()
		defer stackTops[i].mu.Unlock()
	}
	expect(t, none)
	is(t, Holding(runtimelink.Goroutine(), acquire(), clock.Now()), none, false)
}

func TestNodeKeepsFewOthersAlive(t *testing.T) {
	span := start(none)
	for range 3 * maxDepth {
		span = start(span)
	}
	expect(t, span)
	n := topOf(runtimelink.Goroutine())
	length := 0
	for ; n != nil; n = n.below {
		length++
	}
	if length > maxDepth+1 {
		t.Errorf("a node keeps %d others", length)
	}
}

func TestConcurrentRequestsKeepTheirOwnChildren(t *testing.T) {
	needLabels(t)
	var wg sync.WaitGroup
	for range 16 {
		testrun.Go(&wg, func() {
			id := runtimelink.Goroutine()
			for range 200 {
				root := start(none, server)
				mark := acquire()
				elsewhere(func() {
					is(t, running(), root, true)
					own := start(root)
					elsewhere(func() { is(t, running(), own, true) })
					own.End()
				})
				testrun.Go(&wg, func() { // races with the end
					for _, r := range []Request{running(), Holding(id, mark, clock.Now())} {
						if r.Inherited {
							is(t, r, root, true)
						}
						r.Name()
					}
				})
				root.End()
			}
		})
	}
	wg.Wait()
}
