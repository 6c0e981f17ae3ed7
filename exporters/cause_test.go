package exporters_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters"
	"github.com/lockspan/lockspan/internal/testrun"
	"github.com/lockspan/lockspan/trace"
)

// connect is restock under another name.
func connect(m *aqs.Mutex, meanwhile func()) {
	work := make(chan func(), 1)
	work <- meanwhile
	m.Lock()
	(<-work)()
	m.Unlock()
}

// chain makes a request "order" wait for lock 0, whose holder waits for lock 1, and
// so on. A request "connect" holds the last lock for as long as meanwhile takes.
func chain(tracer oteltrace.Tracer, nested int, meanwhile func()) {
	locks := make([]*aqs.Mutex, nested+1)
	for i := range locks {
		locks[i] = mutex(fmt.Sprint("link", i))
	}
	var waiters []func()
	request(tracer, "connect", func(context.Context) {
		connect(locks[nested], func() {
			for i := nested - 1; i >= 0; i-- {
				waiters = append(waiters, parked(func() {
					request(tracer, fmt.Sprint("relay", i), func(context.Context) { restock(locks[i], func() { order(locks[i+1]) }) })
				}))
			}
			waiters = append(waiters, parked(func() { request(tracer, "order", func(context.Context) { order(locks[0]) }) }))
			meanwhile()
		})
	})
	for _, finish := range waiters {
		finish()
	}
}

// below returns the spans from parent down, going by the longest child whose name begins so.
func (s *service) below(parent sdktrace.ReadOnlySpan, prefix string) []sdktrace.ReadOnlySpan {
	var longest sdktrace.ReadOnlySpan
	length := func(span sdktrace.ReadOnlySpan) time.Duration { return span.EndTime().Sub(span.StartTime()) }
	for _, span := range s.spans(prefix) {
		if span.Parent().SpanID() == parent.SpanContext().SpanID() && (longest == nil || length(span) > length(longest)) {
			longest = span
		}
	}
	if longest == nil {
		return nil
	}
	if longest.StartTime().Before(parent.StartTime()) || longest.EndTime().After(parent.EndTime()) {
		s.t.Errorf("%s is not inside %s", longest.Name(), parent.Name())
	}
	return append([]sdktrace.ReadOnlySpan{longest}, s.below(longest, "")...)
}

// tellsChain checks the spans and the line that chain brings about.
func (s *service) tellsChain(path []sdktrace.ReadOnlySpan, line fields, nested int) {
	t, cause := s.t, s.span("connect")
	t.Helper()
	if len(path) != 2*(nested+1) {
		t.Fatalf("the trace is %d spans deep, want %d", len(path), 2*(nested+1))
	}
	var told []string
	for i := range nested + 1 {
		holder, request := "exporters_test.restock", fmt.Sprint("relay", i)
		if i == nested {
			holder, request = "exporters_test.connect", "connect"
		}
		told = append(told, fmt.Sprintf("link%d held by %s", i, holder))
		wait, blocked := path[2*i], path[2*i+1]
		equal(t, "span", blocked.Name(), "blocked by "+holder)
		fieldsOf(blocked.Attributes()).has(t, fields{"lock.holder.request": request})
		linksTo(t, blocked, s.span(request))
		if i > 0 {
			equal(t, "span", wait.Name(), fmt.Sprint("lock.wait link", i))
			for _, f := range []fields{fieldsOf(wait.Attributes()), line.list("lock.chain")[i-1]} {
				f.has(t, fields{"lock.name": fmt.Sprint("link", i), "lock.request.name": fmt.Sprint("relay", i-1), "lock.holder.request": request})
			}
			fieldsOf(wait.Attributes()).has(t, fields{"lock.nested": true})
		}
	}
	for _, f := range []fields{fieldsOf(path[0].Attributes()), line} {
		f.has(t, fields{
			"lock.holder.function": testPackage + ".restock", "lock.nested": nil, "lock.cause.chain": strings.Join(told, " → "),
			"lock.cause.function": testPackage + ".connect", "lock.cause.request": "connect", "lock.cause.trace_id": cause.SpanContext().TraceID(),
		})
		contains(t, f.text("lock.cause.site"), "cause_test.go:")
	}
}

// lineOf returns the first line with a message about a request, or nil.
func (s *service) lineOf(message, request string) fields {
	for _, line := range s.lines(message) {
		if line["lock.request.name"] == request {
			return line
		}
	}
	return nil
}

// stalledChain plays chain until it has been reported as a stall, so that the last hold
// outweighs the hand-overs after it. A report can miss its turn for a stack dump.
func (s *service) stalledChain(nested int) (span sdktrace.ReadOnlySpan, line fields) {
	chain(s.tracer, nested, func() {
		eventually(s.t, "a stall with the cause's stack", func() bool {
			for _, line = range s.lines("lock.stall") {
				if line["lock.request.name"] == "order" && strings.Contains(line.text("lock.cause.stacktrace"), ".eventually\n") {
					return true
				}
			}
			return false
		})
	})
	s.shutdown()
	return s.spanOf(line), line
}

// spanOf returns the span of the stall that a line reports.
func (s *service) spanOf(line fields) sdktrace.ReadOnlySpan {
	return only(s.t, "spans of the stall", slices.DeleteFunc(s.spans("lock.stall"), func(span sdktrace.ReadOnlySpan) bool {
		return fieldsOf(span.Attributes())["lock.wait_ms"] != line["lock.wait_ms"]
	}))
}

func TestWaitAndStallShowTheChainDownToItsCause(t *testing.T) {
	const nested = 8
	s := newService(t).join(exporters.WithStallAfter(300*time.Millisecond), exporters.WithRateLimit(0))
	stall, line := s.stalledChain(nested)
	s.tellsChain(s.below(s.span("order"), "lock.wait"), s.lineOf("lock.wait", "order"), nested)
	isChildOf(t, stall, s.span("order"))
	s.tellsChain(append([]sdktrace.ReadOnlySpan{stall}, s.below(stall, "")...), line, nested)
}

func TestLongerChainIsCutShortInSpansAndStillNamesItsCause(t *testing.T) {
	if ranInParallel(t) {
		return
	}
	s := newService(t).join(exporters.WithStallAfter(300*time.Millisecond), exporters.WithRateLimit(0))
	stall, _ := s.stalledChain(20)
	for _, path := range [][]sdktrace.ReadOnlySpan{s.below(s.span("order"), "lock.wait"), append([]sdktrace.ReadOnlySpan{stall}, s.below(stall, "")...)} {
		equal(t, "depth", len(path), 2*(16+1))
		fieldsOf(path[0].Attributes()).has(t, fields{"lock.cause.function": testPackage + ".connect"})
	}
}

func TestHolderThatWasNotWaitingHasNoCauseBehindIt(t *testing.T) {
	s := newService(t).join()
	contend(s.tracer, mutex("inventory"), lasting(time.Millisecond))
	s.shutdown()
	line := s.line("lock.wait")
	line.has(t, fields{"lock.holder.request": "restock", "lock.cause.chain": nil, "lock.cause.function": nil, "lock.chain": nil})
	contains(t, line.text("lock.callers"), "[exporters_test.contend.", "exporters_test.request (scenes_test.go:")
	for _, f := range []fields{line, line.list("lock.blame")[0]} {
		contains(t, f.text("lock.holder.callers"), "exporters_test.contend", " (scenes_test.go:")
	}
}

func TestCycleHasNoCause(t *testing.T) {
	s := newService(t).join(exporters.WithStallAfter(100 * time.Millisecond))
	deadlock(testrun.Context(t), testrun.Context(t), func() {
		eventually(t, "a stall with the cycle", func() bool { return strings.Contains(s.logged(), "(a cycle)") })
	})
	s.shutdown()
	for _, line := range append(s.lines("lock.stall"), s.lines("lock.wait")...) {
		if line["lock.cause.chain"] != nil && (line["message"] == "lock.stall" || line["lock.outcome"] == "cancelled") {
			line.has(t, fields{"lock.cause.function": nil, "lock.cause.site": nil})
		}
	}
}

func TestManyHoldersInOneFunctionAreOneSpanThatLinksToTheLargest(t *testing.T) {
	const holders = 12
	s := newService(t).join()
	var rw aqs.RWMutex
	release, done := make(chan struct{}), make(chan struct{})
	for range holders {
		go func() {
			request(s.tracer, "export", func(context.Context) { restock(rw.RLocker(), func() { <-release }) })
			done <- struct{}{}
		}()
	}
	eventually(t, "the readers", func() bool { return rw.Inspect().SharedHolds == holders })
	finish := parked(func() { request(s.tracer, "order", func(context.Context) { order(&rw) }) })
	time.Sleep(5 * time.Millisecond) // the length of the holds
	close(release)
	for range holders {
		<-done
	}
	finish()
	s.shutdown()

	for _, span := range s.spans("blocked by exporters_test.restock") {
		if f := fieldsOf(span.Attributes()); f["lock.holder.grouped"] == true {
			equal(t, "links", len(span.Links()), 4)
			for _, link := range span.Links() {
				contains(t, f.text("lock.holder.trace_ids"), link.SpanContext.TraceID().String())
				contains(t, fmt.Sprint(s.line("lock.wait")["lock.blame"]), link.SpanContext.TraceID().String())
			}
			return
		}
	}
	t.Fatalf("no group in %v", s.line("lock.wait"))
}

func TestGoroutinesOfARequestSayThatTheyInheritedIt(t *testing.T) {
	s := newService(t).join()
	request(s.tracer, "fan-out", func(context.Context) {
		done := make(chan struct{})
		go func() {
			defer close(done)
			contend(untraced, mutex("inventory"), lasting(time.Millisecond))
		}()
		<-done
	})
	s.shutdown()
	isChildOf(t, s.span("lock.wait"), s.span("fan-out"))
	for _, f := range []fields{fieldsOf(s.span("lock.wait").Attributes()), s.line("lock.wait")} {
		f.has(t, fields{"lock.request.inherited": true, "lock.request.name": "fan-out", "lock.holder.inherited": true, "lock.holder.request": "fan-out"})
	}
}

func TestBriefWaitsAreSummedWithTheirLockAndHolder(t *testing.T) {
	const waits = 40
	s := newService(t).join(exporters.WithMinWait(200 * time.Millisecond))
	m := mutex("inventory")
	request(s.tracer, "order", func(ctx context.Context) {
		for range waits {
			waitUnder(ctx, m, lasting(6*time.Millisecond))
		}
	})
	s.shutdown()
	for _, f := range []fields{fieldsOf(s.spans("lock.summary inventory")[0].Attributes()), s.lines("lock.summary")[0]} {
		f.has(t, fields{"lock.name": "inventory", "lock.request.name": "order", "lock.holder.function": testPackage + ".restock"})
	}
	if strings.Contains(s.logged(), `goroutine":0`) {
		t.Errorf("goroutine 0 in:\n%s", s.logged())
	}
}

func TestNamedWrapperIsSeenThroughUntilShutdown(t *testing.T) {
	for _, c := range []struct{ variable, holder string }{{"exporters_test.restock", ".contend"}, {"", ".restock"}} {
		t.Setenv("LOCKSPAN_WRAPPERS", c.variable)
		s := newService(t).join()
		contend(s.tracer, mutex("inventory"), lasting(time.Millisecond))
		s.shutdown()
		contains(t, s.line("lock.wait").text("lock.holder.function"), testPackage+c.holder)
	}
	s := newService(t).join(exporters.WithWrappers("exporters_test.restock"))
	s.shutdown()
	var holder string
	observer, err := trace.Start(trace.Config{}, trace.Sink{Handle: func(r trace.Record) {
		if hold, ok := r.(*trace.Hold); ok {
			holder = hold.Site().Function
		}
	}})
	succeeds(t, err)
	contend(untraced, mutex("inventory"), lasting(time.Millisecond))
	succeeds(t, observer.Stop(testrun.Context(t)))
	equal(t, "the holder after Shutdown", holder, testPackage+".restock")
}
