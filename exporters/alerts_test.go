package exporters_test

import (
	"context"
	"testing"
	"time"

	"go.opentelemetry.io/otel/codes"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters"
	"github.com/lockspan/lockspan/trace"
)

func isAlert(t *testing.T, span sdktrace.ReadOnlySpan, problem string) {
	t.Helper()
	equal(t, "status", span.Status(), sdktrace.Status{Code: codes.Error, Description: problem})
	fieldsOf(span.Attributes()).has(t, fields{"error.type": problem})
}

func (s *service) awaitSpan(prefix string) sdktrace.ReadOnlySpan {
	s.t.Helper()
	eventually(s.t, "a span "+prefix, func() bool { return len(s.spans(prefix)) > 0 })
	return s.spans(prefix)[0]
}

func TestStallIsReportedWhileItLasts(t *testing.T) {
	s := newService(t).join(exporters.WithStallAfter(100 * time.Millisecond))
	var stall sdktrace.ReadOnlySpan
	var line fields
	contend(s.tracer, mutex("inventory"), func() { stall, line = s.awaitSpan("lock.stall inventory"), s.awaitLine("lock.stall") })
	s.shutdown()

	isAlert(t, stall, "stall")
	isChildOf(t, stall, s.span("order"))
	linksTo(t, stall, s.span("restock"))
	line.has(t, fields{"level": "error", "trace_id": stall.SpanContext().TraceID()})
	for _, f := range []fields{fieldsOf(stall.Attributes()), line} {
		f.has(t, fields{"lock.queue_length": 1, "lock.holder.trace_id": s.span("restock").SpanContext().TraceID(), "lock.holder.exited": nil})
		contains(t, f.text("code.stacktrace"), ".order\n")
		contains(t, f.text("lock.holder.stacktrace"), ".restock\n")
	}
}

func TestStallListsSeveralReadersAndSaysThatTheyExited(t *testing.T) {
	s := newService(t).join(exporters.WithStallAfter(100*time.Millisecond), exporters.WithDetail(aqs.DetailAll))
	var rw aqs.RWMutex
	go rw.RLock()
	go rw.RLock()
	eventually(t, "two readers", func() bool { return rw.Inspect().SharedHolds == 2 })
	finish := parked(func() { order(&rw) })
	exited := func(line fields) (n int) {
		for _, holder := range line.list("lock.holders") {
			if holder["lock.holder.exited"] == true && holder["lock.holder.mode"] == "shared" {
				n++
			}
		}
		return n
	}
	eventually(t, "a stall with both gone", func() bool {
		lines := s.lines("lock.stall")
		return len(lines) > 0 && exited(lines[len(lines)-1]) == 2
	})
	rw.RUnlock()
	rw.RUnlock()
	finish()
	s.shutdown()

	stalls := s.spans("lock.stall")
	stall := stalls[len(stalls)-1]
	equal(t, "events", hooksOf(stall), "lock.holders lock.holders")
	equal(t, "has a parent", stall.Parent().IsValid(), false)
	fieldsOf(stall.Attributes()).has(t, fields{"lock.shared_holds": 2})
}

func TestDeadlockReachesEachRequestTheLogAndTheHandler(t *testing.T) {
	var handled []*trace.Deadlock
	s := newService(t).join(exporters.WithDeadlockHandler(func(d *trace.Deadlock) { handled = append(handled, d) }))
	request(s.tracer, "transfer", func(first context.Context) {
		request(s.tracer, "audit", func(second context.Context) {
			deadlock(first, second, func() { s.awaitLine("lock.deadlock") })
		})
	})
	s.shutdown()

	for lock, requests := range map[string][2]string{"ledger": {"transfer", "audit"}, "accounts": {"audit", "transfer"}} {
		span := s.span("lock.deadlock " + lock)
		isAlert(t, span, "deadlock")
		isChildOf(t, span, s.span(requests[0]))
		linksTo(t, span, s.span(requests[1]))
		equal(t, "events", hooksOf(span), "lock.cycle lock.cycle")
	}
	line := s.line("lock.deadlock")
	line.has(t, fields{"level": "error", "lock.cycle_length": 2, "lock.report": only(t, "calls", handled)})
	links := make(map[string]fields)
	for _, link := range line.list("lock.cycle") {
		links[link.text("lock.name")] = link
	}
	links["ledger"].has(t, fields{"lock.held.name": "accounts", "lock.cancellable": true, "trace_id": s.span("transfer").SpanContext().TraceID()})
	links["accounts"].has(t, fields{"lock.held.name": "ledger", "trace_id": s.span("audit").SpanContext().TraceID()})
}

func TestDeadlockOfUnsampledRequestsGetsATraceOfItsOwn(t *testing.T) {
	if ranInParallel(t) {
		return
	}
	s := newService(t).join()
	deadlock(unsampled(), unsampled(), func() { s.awaitLine("lock.deadlock") })
	s.shutdown()
	span := s.span("lock.deadlock")
	equal(t, "has a parent", span.Parent().IsValid(), false)
	equal(t, "links", len(span.Links()), 0)
}

func TestInvertedOrderReachesTheSpanTheLogAndTheHandlerOnce(t *testing.T) {
	var handled []*trace.Order
	s := newService(t).join(exporters.WithDetail(aqs.DetailAll), exporters.WithMinWait(time.Hour),
		exporters.WithOrderHandler(func(o *trace.Order) { handled = append(handled, o) }))
	request(s.tracer, "transfer", func(context.Context) {
		for range 3 {
			invert()
		}
	})
	s.shutdown()

	span, line := s.span("lock.order accounts"), s.line("lock.order")
	isAlert(t, span, "order")
	isChildOf(t, span, s.span("transfer"))
	equal(t, "events", hooksOf(span), "lock.cycle lock.cycle")
	equal(t, "links", len(span.Links()), 0)
	line.has(t, fields{"level": "warn", "lock.cycle_length": 2, "lock.report": only(t, "calls", handled)})
	for i, nesting := range line.list("lock.cycle") {
		names := []string{"accounts", "ledger"}
		nesting.has(t, fields{"lock.name": names[i], "lock.held.name": names[1-i], "code.function.name": testPackage + ".order"})
		contains(t, nesting.text("lock.held.site"), "scenes_test.go:")
	}
}

func TestOrderHandlerFailsATest(t *testing.T) {
	if isChild() {
		start(t, exporters.WithDetail(aqs.DetailAll), exporters.WithOrderHandler(func(o *trace.Order) { t.Error("inverted:", o) }))
		invert()
		return
	}
	out, err := rerun(t)
	fails(t, err, "exit status 1")
	contains(t, out, "--- FAIL: "+t.Name(), `inverted: "accounts" taken at exporters_test.order`)
}

func TestHandlerThatPanicsIsCountedAndHarmsNothingElse(t *testing.T) {
	s := newService(t).join(exporters.WithDetail(aqs.DetailAll), exporters.WithOrderHandler(func(*trace.Order) { panic("a broken handler") }))
	invert()
	s.awaitLine("lock.dropped").has(t, fields{"lock.drop.reason": "sink_panic", "lock.drop.count": 1, "lock.drop.cause": "a broken handler"})
	s.shutdown()
	isAlert(t, s.span("lock.order"), "order")
}
