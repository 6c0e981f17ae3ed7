package page

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/routes"
	"github.com/lockspan/lockspan/trace"
)

var (
	behindRefresh = trace.Cause{
		Waiter: trace.Site{Function: "shop.Price", File: "catalog.go", Line: 12}, Wait: "lock", Lock: "catalog",
		Site: trace.Site{Function: "shop.Refresh", File: "catalog.go", Line: 97}, State: "network",
		Behind: true, Request: "POST /refresh", Holds: "catalog",
	}
	inFetch = trace.Cause{Site: trace.Site{Function: "shop.fetch"}, State: "network"}
)

func lost(c trace.Cause, d time.Duration) trace.Part { return trace.Part{Cause: c, Duration: d} }

// slow is a request whose parts follow each other, and leave 20 ms unexplained.
func slow(name string, goroutine int64, from time.Duration, parts ...trace.Part) *trace.Request {
	r := &trace.Request{Name: name, Goroutine: goroutine, Start: epoch.Add(from), Slow: true}
	for _, p := range parts {
		p.Start = r.Start.Add(r.Duration)
		p.End = p.Start.Add(p.Duration)
		r.Parts = append(r.Parts, p)
		r.Duration += p.Duration
	}
	r.Unexplained = 20 * time.Millisecond
	r.Duration += r.Unexplained
	return r
}

// counted is the Totals of some quick requests and some slow ones.
func counted(name string, quick int64, slowOnes ...*trace.Request) *trace.Totals {
	sum := trace.RouteTally{Name: name, Count: quick, Durations: []int64{quick}}
	for _, r := range slowOnes {
		one := trace.RouteTally{Count: 1, Slow: 1, Time: r.Duration, Longest: r.Duration, SlowTime: r.Duration, Examined: r.Duration}
		for _, p := range r.Parts {
			one.Causes = append(one.Causes, trace.CauseTime{Cause: p.Cause, Time: p.Duration, Parts: 1, Longest: p.Duration})
		}
		sum.Add(&one)
	}
	return &trace.Totals{Routes: []trace.RouteTally{sum}}
}

func (f *fixture) serve(requests ...*trace.Request) {
	for _, r := range requests {
		f.feed(r, counted(r.Name, 0, r))
	}
}

func goroutinesOf(requests []slowRequest) []string {
	return each(requests, len(requests), func(r slowRequest) string { return fmt.Sprint(r.Role, " ", r.Goroutine) })
}

func TestVerdictIsThatOfPackageRoutesAndLeadsToItsCulprit(t *testing.T) {
	f := newFixture("")
	price := counted("GET /price", 50, slow("GET /price", 1, 0, lost(behindRefresh, time.Second), lost(inFetch, time.Second/10)))
	health := counted("GET /health", 900)
	f.feed(health, price)

	s := f.look()
	want := routes.FixFirst(slices.Concat(price.Routes, health.Routes))
	if s.Verdict.Headline != want.Headline() || !strings.HasPrefix(s.Verdict.Headline, "Fix first: shop.Refresh") {
		t.Errorf("the page says %q, and package routes %q", s.Verdict.Headline, want.Headline())
	}
	if got := each(s.Routes, 9, func(r route) string { return r.Name }); !slices.Equal(got, []string{"GET /price", "GET /health"}) {
		t.Fatalf("the routes are %q", got)
	}
	if got := s.Routes[0].Culprits[0].Causes[0].Culprit; got != s.Verdict.Culprit {
		t.Errorf("the route's first culprit is %q, and the verdict's %q", got, s.Verdict.Culprit)
	}
}

func TestSharesOfARouteAddUpHoweverManyCulpritsItHas(t *testing.T) {
	f := newFixture("")
	for i := range 3 * maxCulprits {
		cause := trace.Cause{Site: trace.Site{Function: fmt.Sprint("shop.step", i)}}
		f.serve(slow("GET /", 1, 0, lost(cause, 80*time.Millisecond)))
	}
	r := f.look().Routes[0]
	sum := r.Others.Share + r.Unexplained.Share
	for _, c := range r.Culprits {
		sum += c.Share
	}
	if len(r.Culprits) != maxCulprits || r.Unexplained.Percent != "20%" || sum < 0.999 || sum > 1.001 {
		t.Errorf("%d culprits and %s unexplained add up to %v", len(r.Culprits), r.Unexplained.Percent, sum)
	}
}

func TestEachCulpritHasTheRequestThatLostMostToIt(t *testing.T) {
	const s = time.Second
	f := newFixture("")
	f.serve(
		slow("GET /", 1, 0, lost(behindRefresh, 5*s), lost(inFetch, s)),
		slow("GET /", 2, 0, lost(inFetch, 2*s)),
		slow("GET /", 3, 0, lost(behindRefresh, s)),
	)
	f.feed(&trace.Request{Name: "GET /", Goroutine: 4, Start: epoch, Duration: 1}) // not slow

	r := f.look().Routes[0]
	got := goroutinesOf(slices.Concat(r.Culprits[0].Requests, r.Culprits[1].Requests, r.Requests))
	if want := []string{"worst 1", "worst 2", "slowest 1", "latest 3"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	if p := r.Requests[0].Parts[1]; p.Offset != millis(5*s) || p.Extent != millis(s) || p.Duration != millis(s) {
		t.Errorf("the second part is %+v", p)
	}
}

func TestLastMinuteHasItsOwnVerdictRoutesAndRequests(t *testing.T) {
	f := newFixture("")
	f.serve(slow("GET /", 1, 0, lost(behindRefresh, time.Minute)), slow("GET /old", 2, 0, lost(inFetch, time.Second)))
	f.uptime = 3 * time.Minute
	f.serve(slow("GET /", 3, 170*time.Second, lost(inFetch, time.Second)))

	s := f.look()
	if all, recent := s.Verdict.Site.Function, s.RecentVerdict.Site.Function; all != "shop.Refresh" || recent != "shop.fetch" {
		t.Errorf("it blames %s since the start, and %s in the last minute", all, recent)
	}
	busy, idle := s.RecentRoutes[0], s.RecentRoutes[1]
	if got := goroutinesOf(busy.Requests); busy.Count != 1 || !slices.Equal(got, []string{"slowest 3"}) {
		t.Errorf("the busy route counts %d, and lists %q", busy.Count, got)
	}
	if idle.Count != 0 || len(idle.Requests) != 0 {
		t.Errorf("the idle route is %+v", idle)
	}
}

func TestStuckRequestIsOneRequestUntilItEndsOrIsLostSightOf(t *testing.T) {
	const s = time.Second
	f := newFixture("")
	f.feed(counted("GET /", 1))
	for _, step := range []struct {
		uptime          time.Duration
		record, isStuck bool
		want            state
	}{
		{5 * s, true, true, active}, {10 * s, true, true, active}, {19 * s, false, false, active},
		{25 * s, true, false, ended},
	} {
		f.uptime = step.uptime
		if step.record {
			r := slow("GET /", 1, step.uptime/s, lost(inFetch, step.uptime)) // each reading of its start differs
			r.Stuck = step.isStuck
			f.feed(r)
		}
		r := f.look().Routes[0]
		if len(r.Requests) != 1 || r.Requests[0].ID != 1 || r.Requests[0].State != step.want || (r.StuckNow == 1) != (step.want == active) {
			t.Errorf("at %v, %d are stuck, and the requests are %+v", step.uptime, r.StuckNow, r.Requests)
		}
	}

	next := slow("GET /", 1, 30*s, lost(inFetch, 40*s))
	next.Stuck = true
	f.uptime = 70 * s
	f.feed(next)
	f.uptime = time.Hour
	if r := f.look().Routes[0]; r.StuckNow != 0 || r.Requests[0].ID != 2 || r.Requests[0].State != unknown {
		t.Errorf("with no record for an hour, %d are stuck, and the requests are %+v", r.StuckNow, r.Requests)
	}
}

func TestIDOfOurOwnMakingLinksOnlyIfItsTraceWasSent(t *testing.T) {
	f := newFixture("http://jaeger.test")
	id := oteltrace.TraceID{0xab}
	r := slow("GET /", 1, 0, lost(inFetch, time.Second))
	r.Span = oteltrace.SpanContext{}.WithTraceID(id)
	f.serve(r)
	if got := f.look().Routes[0].Requests[0]; got.TraceID != id.String() || got.TraceURL != "" {
		t.Errorf("with no trace, its id is %q and its URL %q", got.TraceID, got.TraceURL)
	}

	f.NoteTrace(id)
	for i := range 5 * maxTraced {
		f.NoteTrace(oteltrace.TraceID{1, byte(i), byte(i >> 8)})
	}
	if got := f.look().Routes[0].Requests[0].TraceURL; got != "http://jaeger.test/trace/"+id.String() {
		t.Errorf("with a trace, its URL is %q", got)
	}
	if kept := len(f.traced.newer) + len(f.traced.older); kept > 2*maxTraced {
		t.Errorf("%d ids are kept", kept)
	}
}

func TestRoutesAndRequestsAreBoundedWhateverArrives(t *testing.T) {
	const flood = 1000
	f := newFixture("")
	for i := range flood {
		cause := trace.Cause{Site: trace.Site{Function: fmt.Sprint("shop.step", i)}}
		stuck := slow("stuck", int64(i), 0, slices.Repeat([]trace.Part{lost(cause, time.Second)}, 50)...)
		stuck.Stuck = true
		f.serve(stuck, slow(fmt.Sprint(i), -1, 0, lost(cause, time.Second)))
	}
	s := f.look()
	first := s.Routes[0]
	for _, c := range []struct {
		what      string
		got, most int
	}{
		{"routes", len(s.Routes), maxNames + 1},
		{"routes of the last minute", len(s.RecentRoutes), maxNames + 1},
		{"causes in a slot", len(f.history.recent[0].routes["stuck"].Causes), 2 * causesPerSlot},
		{"examples", len(f.history.sinceStart.examples), maxExamples},
		{"latest requests", len(f.requests.latest), maxNames + 1},
		{"stuck requests", first.StuckNow, maxStuck},
		{"a route's requests", len(first.Requests), maxShownStuck + 2},
		{"parts", len(first.Requests[0].Parts), maxParts},
	} {
		if c.got == 0 || c.got > c.most {
			t.Errorf("%s: %d, want up to %d", c.what, c.got, c.most)
		}
	}
}

func TestScopeSaysWhatThisBuildSees(t *testing.T) {
	for want, got := range map[string]string{
		"Only the locks of package aqs": scope(false, false, time.Second),
		"sync.RWMutex are seen":         scope(false, true, time.Second),
		"net/http or gRPC handler":      scope(true, false, time.Second),
		"Only waits for locks":          whyUnexplained(false),
		"Requests are not timed":        scope(true, true, 0),
	} {
		if !strings.Contains(got, want) {
			t.Errorf("%q lacks %q", got, want)
		}
	}
}
