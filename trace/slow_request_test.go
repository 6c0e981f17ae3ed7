package trace_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/trace"
)

// These tests run without the runtime's patch, as the library does.

// route stops the observer, and adds up the tallies of one name.
func (r *rig) route(name string) (sum trace.RouteTally) {
	for _, totals := range all[*trace.Totals](r) {
		for i := range totals.Routes {
			if totals.Routes[i].Name == name {
				sum.Add(&totals.Routes[i])
			}
		}
	}
	return sum
}

func (r *rig) requestOf(w *worker) *trace.Request {
	r.t.Helper()
	return only(r.t, slices.DeleteFunc(all[*trace.Request](r), func(q *trace.Request) bool { return q.Goroutine != w.id }))
}

func TestSlowRequestHasItsWaitForALockAndLeavesTheRestUnexplained(t *testing.T) {
	const held, asleep = 30 * time.Millisecond, 20 * time.Millisecond
	r := observe(t, trace.Config{SlowRequest: held})
	mu := named("stock")
	holder, waiter := newWorker(t), newWorker(t)
	holder.do(func() { enter(mu) })
	waiter.block(func() { visit(mu) })
	time.Sleep(held)
	holder.do(func() { leave(mu) })
	waiter.finish()
	waiter.do(func() {
		time.Sleep(asleep)
		waiter.span.End()
	})

	request := r.requestOf(waiter)
	equal(t, "slow", request.Slow, true)
	equal(t, "span", request.Span.SpanID(), waiter.span.SpanContext().SpanID())
	noLess(t, "unexplained", request.Unexplained, asleep)
	sum := request.Unexplained
	for _, p := range request.Parts {
		sum += p.Duration
		equal(t, "the wait's state", p.Wait, "lock")
	}
	equal(t, "the sum of its time", sum, request.Duration)

	i := slices.IndexFunc(request.Parts, func(p trace.Part) bool { return strings.HasSuffix(p.Site.Function, ".leave") })
	if i < 0 {
		t.Fatalf("no part names the holder: %+v", request.Parts)
	}
	part := request.Parts[i]
	equal(t, "holds", part.Holds, "stock")
	equal(t, "behind", part.Behind, true)
	equal(t, "the holder's span", part.CauseSpan.SpanID(), holder.span.SpanContext().SpanID())
	noLess(t, "the part", part.Duration, held-request.Duration/32) // shares are right to within a slice or two
}

func TestRequestThatIsNotSlowIsOnlyCountedWithItsWaits(t *testing.T) {
	r := observe(t, trace.Config{SlowRequest: time.Hour})
	mu := named("stock")
	holder, waiter := newWorker(t), newWorker(t)
	contend(mu, holder, waiter)
	waiter.do(func() { waiter.span.End() })

	tally := r.route("request")
	equal(t, "requests", tally.Count, 1)
	equal(t, "slow ones", tally.Slow, 0)
	equal(t, "time waited", tally.LockWait, r.waitOf(waiter).Duration)
	noLess(t, "time", tally.Time, tally.LockWait)
	equal(t, "records of requests", len(all[*trace.Request](r)), 0)
}

func TestOnlyAnOutermostSpanThatIsNoClientsIsARequest(t *testing.T) {
	r := observe(t, trace.Config{SlowRequest: time.Hour})
	elsewhere(func() {
		ctx, outer := tracer.Start(context.Background(), "outer")
		_, inner := tracer.Start(ctx, "inner")
		inner.End()
		outer.End()
		_, call := tracer.Start(context.Background(), "call", oteltrace.WithSpanKind(oteltrace.SpanKindClient))
		call.End()
	})
	for name, want := range map[string]int64{"outer": 1, "inner": 0, "call": 0} {
		equal(t, name, r.route(name).Count, want)
	}
}

func TestNoRequestIsCountedWithoutALimitForSlowOnes(t *testing.T) {
	r := observe(t, trace.Config{})
	w := newWorker(t)
	w.do(func() { w.span.End() })
	equal(t, "requests", r.route("request").Count, 0)
}

func TestRouteTallyOfManyCausesStaysShortAndKeepsTheirTimeAndTheLargest(t *testing.T) {
	const causes = 1000
	tallyOf := func(function string, d time.Duration) *trace.RouteTally {
		cause := trace.Cause{Site: trace.Site{Function: function}, State: "network"}
		return &trace.RouteTally{Count: 1, Examined: d, Causes: []trace.CauseTime{{Cause: cause, Time: d, Parts: 1, Longest: d}}}
	}
	var sum trace.RouteTally
	sum.Add(tallyOf("large", time.Hour))
	for i := range causes {
		sum.Add(tallyOf(fmt.Sprint("small", i), time.Second))
	}
	if len(sum.Causes) > 64 {
		t.Errorf("it has %d causes", len(sum.Causes))
	}
	sum.Trim(1)

	equal(t, "requests", sum.Count, causes+1)
	equal(t, "causes", len(sum.Causes), 2)
	equal(t, "the largest", sum.Causes[0].Site.Function, "large")
	equal(t, "the rest's function", sum.Causes[1].Site.Function, "")
	equal(t, "the rest's state", sum.Causes[1].State, "network")
	equal(t, "their time", sum.Causes[0].Time+sum.Causes[1].Time, sum.Examined)
}
