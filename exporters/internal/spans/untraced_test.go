package spans

import (
	"strings"
	"testing"
	"time"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/trace"
)

func TestRecordsGoUnderTheirRequestWhetherTheyComeBeforeItOrAfter(t *testing.T) {
	for name, id := range map[string]oteltrace.SpanContext{"no caller": onlyTraceID(1), "a caller": callersSpan()} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, time.Hour)
			r.give(wait(id, 0, 10))
			r.give(&trace.Hold{Lock: catalog, Actor: actor(id), Start: at(10), Duration: ms(5), WaitersBlocked: 1})
			r.shows()
			r.give(quick(id, 0, 50), wait(id, 20, 30))
			r.give(&trace.Summary{Lock: catalog, Request: id, RequestName: route, Start: at(30), Duration: ms(20)})
			r.shows(
				"GET /price 0-50",
				"  lock.wait catalog 0-10",
				"    blocked by shop.Refresh 0-10",
				"  lock.hold catalog 10-15",
				"  lock.wait catalog 20-30",
				"    blocked by shop.Refresh 20-30",
				"  lock.summary catalog 30-50",
			)
			if r.timer != nil {
				t.Error("a timer is set, with nothing kept back")
			}
		})
	}
}

func TestRequestsWithOneTraceparentKeepTheirOwnWaits(t *testing.T) {
	r := newRig(t, time.Hour)
	id := callersSpan()
	othersWait, other := wait(id, 5, 25), quick(id, 5, 40)
	othersWait.Goroutine, other.Goroutine = 7, 7
	r.give(wait(id, 0, 20), othersWait, other, quick(id, 0, 30), wait(id, 60, 70), quick(id, 50, 80))
	r.shows(
		"GET /price 5-40", "  lock.wait catalog 5-25", "    blocked by shop.Refresh 5-25",
		"GET /price 0-30", "  lock.wait catalog 0-20", "    blocked by shop.Refresh 0-20",
		"GET /price 50-80", "  lock.wait catalog 60-70", "    blocked by shop.Refresh 60-70",
	)
}

func TestWaitsWhoseRequestNeverComesGetAStandIn(t *testing.T) {
	r := newRig(t, time.Hour)
	r.give(wait(onlyTraceID(1), 10, 20), wait(onlyTraceID(1), 40, 50))
	r.Flush()
	r.shows(
		"GET /price 10-50",
		"  lock.wait catalog 10-20", "    blocked by shop.Refresh 10-20",
		"  lock.wait catalog 40-50", "    blocked by shop.Refresh 40-50",
	)
	standIn := r.span("GET")
	id := standIn.SpanContext().TraceID()
	if id != onlyTraceID(1).TraceID() || attributeOf(standIn, "lock.request.partial") != "true" {
		t.Errorf("it is in trace %v, with %v", id, standIn.Attributes())
	}
}

func TestKeptWaitsAreReleasedInTimeWithNoFurtherRecord(t *testing.T) {
	r := newRig(t, 20*time.Millisecond)
	r.give(wait(onlyTraceID(1), 10, 20), wait(onlyTraceID(2), 10, 20))
	for deadline := time.Now().Add(time.Minute); len(r.recorder.Ended()) < 6; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("after a minute there are %d spans", len(r.recorder.Ended()))
		}
	}
}

func TestOldestWaitIsReleasedWhenThereIsNoRoom(t *testing.T) {
	r := newRig(t, time.Hour)
	for i := range maxKeptBack + 1 {
		r.give(wait(onlyTraceID(i), i, i+10))
	}
	r.shows("GET /price 0-10", "  lock.wait catalog 0-10", "    blocked by shop.Refresh 0-10")
}

func TestTracersPanicCostsOnlyTheWaitsBeingReleased(t *testing.T) {
	r := newRig(t, time.Hour)
	working := r.config.WithTracer
	r.config.WithTracer = func(request oteltrace.SpanContext, draw func(oteltrace.Tracer)) {
		if request.Equal(onlyTraceID(1)) {
			panic("broken")
		}
		working(request, draw)
	}
	r.give(wait(onlyTraceID(1), 0, 10), wait(onlyTraceID(2), 20, 30))
	r.Flush()
	r.shows("GET /price 20-30", "  lock.wait catalog 20-30", "    blocked by shop.Refresh 20-30")
}

func TestWaitIsNotKeptBackIfNoRequestWillCome(t *testing.T) {
	inContext := wait(callersSpan(), 0, 10)
	inContext.RequestName = ""
	for patience, w := range map[time.Duration]*trace.Wait{0: wait(callersSpan(), 0, 10), time.Hour: inContext} {
		r := newRig(t, patience)
		r.give(w)
		r.shows("lock.wait catalog 0-10", "  blocked by shop.Refresh 0-10")
	}
}

func TestRefusedRequestsTakeTheirWaitsWithThemButNotTheirHangs(t *testing.T) {
	r := newRig(t, time.Hour)
	future := time.Now().Add(time.Hour) // so that the second does not end during the test
	for range rootsPerSecond {
		r.roots.allow(future, root{length: time.Second, slowRequest: true})
	}
	refused := onlyTraceID(1)
	r.give(wait(refused, 0, 100), slow(refused, 200, part(inFetch, 100, 200)), wait(refused, 0, 50))
	r.Flush()
	r.shows()

	hung := onlyTraceID(2)
	r.give(stuck(slow(hung, 500)), stall(hung, 0, 500), stuck(slow(hung, 1000, part(behindRefresh, 0, 1000))))
	r.shows("GET /price 0-1000", "  lock.stall catalog 0-500", "  behind shop.Refresh, for catalog 0-1000")

	r.give(slow(callersSpan(), 200))
	if !strings.Contains(r.waterfall(), "GET /price 0-200") {
		t.Error("a request that its caller sampled is refused")
	}
}

func TestHangsGoUnderTheStuckRequest(t *testing.T) {
	r := newRig(t, time.Hour)
	id := onlyTraceID(1)
	deadlock := &trace.Deadlock{Cycle: []trace.Link{{Waiter: wait(id, 0, 100).Waiter, Wants: catalog, Holds: catalog}}}
	r.give(deadlock, stuck(slow(id, 500, part(behindRefresh, 0, 500))), stall(id, 0, 510))
	r.shows(
		"GET /price 0-500",
		"  lock.deadlock catalog 0-100",
		"  behind shop.Refresh, for catalog 0-500",
		"  lock.stall catalog 0-510",
	)
}

func TestRequestThatTheSamplerDropsLeavesNoSpanAtAll(t *testing.T) {
	r := newRig(t, time.Hour, sdktrace.WithSampler(dropsServers{}))
	id := onlyTraceID(1)
	r.give(wait(id, 0, 100), slow(id, 200, part(inFetch, 100, 200)), wait(id, 0, 50))
	r.Flush()
	r.shows()
}

type dropsServers struct{}

func (dropsServers) Description() string { return "drops servers" }

func (dropsServers) ShouldSample(p sdktrace.SamplingParameters) sdktrace.SamplingResult {
	if p.Kind == oteltrace.SpanKindServer {
		return sdktrace.SamplingResult{Decision: sdktrace.Drop}
	}
	return sdktrace.SamplingResult{Decision: sdktrace.RecordAndSample}
}

func TestLinkToAnUntracedRequestLeadsToTheSpanThatWasMadeForIt(t *testing.T) {
	r := newRig(t, time.Hour)
	shown, unknown := part(behindWorker, 0, 100), part(inFetch, 100, 200)
	shown.CauseSpan, unknown.CauseSpan = onlyTraceID(1), onlyTraceID(2)
	r.give(slow(onlyTraceID(1), 100), slow(onlyTraceID(3), 200, shown, unknown))
	if links := r.span("behind").Links(); len(links) != 1 || !links[0].SpanContext.Equal(r.span("GET").SpanContext()) {
		t.Errorf("got the links %v", links)
	}
	if links := r.span("in").Links(); len(links) > 0 {
		t.Errorf("a request with no span has the links %v", links)
	}
}
