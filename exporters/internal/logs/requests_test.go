//go:build go1.25

package logs

import (
	"encoding/binary"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/trace"
)

// loggedOfRequests is what the tests read of lock.request and lock.requests lines.
type loggedOfRequests struct {
	TraceID     string        `json:"trace_id"`
	SpanID      string        `json:"span_id"`
	Route       string        `json:"lock.request.name"`
	Duration    float64       `json:"lock.request.duration_ms"`
	Unexplained float64       `json:"lock.request.unexplained_ms"`
	Parts       []loggedCause `json:"lock.parts"`

	Count         int           `json:"lock.requests.count"`
	Slow          int           `json:"lock.requests.slow"`
	Examined      float64       `json:"lock.requests.examined_ms"`
	PeriodCounts  []int         `json:"lock.requests.period_counts"`
	Causes        []loggedCause `json:"lock.causes"`
	TotalRequests int           `json:"lock.total_requests"`
}

type loggedCause struct {
	MS                             float64
	Function, Site, Holds, Request string
	Periods                        []float64 `json:"period_ms"`
}

func timeOf(causes []loggedCause) (total float64) {
	for _, c := range causes {
		total += c.MS
	}
	return total
}

// longSite has names as long as those of a large service.
func longSite(function string) trace.Site {
	const path = "github.com/some-company/storefront-backend/internal/services/catalog"
	return trace.Site{Function: path + ".(*PriceService)." + function, File: "/home/build/" + path + "/prices.go", Line: 1234}
}

func behind(function string) trace.Cause {
	const lock = "catalog.PriceService.refreshMu"
	return trace.Cause{
		Waiter: longSite("Lookup"), Wait: "lock", Lock: lock,
		Site: longSite(function), State: "network", In: longSite("fetchRates").Function,
		Behind: true, Holds: lock, Request: "POST /api/v1/catalog/refresh",
	}
}

// slowRequest has a trace id and no span, and five parts.
func slowRequest(route string, id int) *trace.Request {
	var traceID oteltrace.TraceID
	binary.BigEndian.PutUint32(traceID[:], uint32(id+1))
	r := &trace.Request{
		Name: route, Start: time.Now(), Duration: 312_345_678, Slow: true,
		Span:  oteltrace.NewSpanContext(oteltrace.SpanContextConfig{TraceID: traceID}),
		Parts: []trace.Part{{Cause: behind("Refresh"), Duration: 201_234_567}},
	}
	for i, state := range []string{"network", "database", "network", "running"} {
		site := longSite(fmt.Sprint("step", i))
		r.Parts = append(r.Parts, trace.Part{
			Cause: trace.Cause{Waiter: site, Wait: state, Site: site, State: state}, Duration: 25_123_456,
		})
	}
	r.Unexplained = r.Duration - 201_234_567 - 4*25_123_456
	return r
}

// routeTally counts some quick requests, and the slow ones.
func routeTally(route string, quick int, slow ...*trace.Request) trace.RouteTally {
	t := trace.RouteTally{Name: route, Count: int64(quick), Time: time.Duration(quick) * ms, Longest: ms}
	t.Durations = append(make([]int64, 14), int64(quick))
	for _, r := range slow {
		one := trace.RouteTally{
			Count: 1, Time: r.Duration, Durations: append(make([]int64, 47), 1), Longest: r.Duration, LongestRequest: r.Span,
			Slow: 1, SlowTime: r.Duration, Examined: r.Duration,
		}
		for _, p := range r.Parts {
			one.Causes = append(one.Causes, trace.CauseTime{
				Cause: p.Cause, Time: p.Duration, Parts: 1, Longest: p.Duration, LongestRequest: r.Span,
			})
		}
		t.Add(&one)
	}
	return t
}

func (l *quietLog) serve(tallies ...trace.RouteTally) {
	offer(l.Writer, &trace.Totals{Routes: tallies})
}

func (l *quietLog) requestsSummed() (count int) {
	for _, line := range l.found("lock.requests") {
		count += line.Count
	}
	return count
}

// contend gives the log more of every other sort of line than it has room for.
func (l *quietLog) contend(tick int) {
	var tallies []trace.Tally
	for i := range 64 {
		name := fmt.Sprint("lock ", i)
		offer(l.Writer, waitOf(name, time.Duration(20+tick)*ms, nil))
		tallies = append(tallies, tallyOf(name, 20*ms))
	}
	l.count(tallies...)
}

func (l *quietLog) keptToTheBudget(seconds int64) {
	l.t.Helper()
	const bursts = 86_000
	if size := l.bytes.Load(); size > seconds*7500+bursts {
		l.t.Errorf("%d bytes in %d s", size, seconds)
	}
}

func TestTenSlowRequestsASecondAllGetALineWhileLocksAreContended(t *testing.T) {
	const route, seconds = "GET /api/v1/catalog/items/:id/price", 200
	for _, convoy := range []int{5, 50} {
		withQuietLog(t, zerolog.InfoLevel, func(l *quietLog) {
			requests := 0
			for tick := range seconds * 4 {
				var slow []*trace.Request
				for i := 0; i < convoy && tick%(convoy*4/10) == 0; i++ {
					slow = append(slow, slowRequest(route, requests))
					offer(l.Writer, slow[i])
					requests++
				}
				l.serve(routeTally(route, 100, slow...))
				l.contend(tick)
				time.Sleep(time.Second / 4)
			}
			lines := l.found("lock.request")
			l.equal("lines", len(lines), seconds*10)
			for _, line := range lines {
				addsUp := math.Abs(timeOf(line.Parts)+line.Unexplained-line.Duration) < 0.01
				if !addsUp || !strings.HasSuffix(line.Parts[0].Function, "catalog.(*PriceService).Refresh") {
					t.Fatalf("%+v", line)
				}
			}
			l.keptToTheBudget(seconds)
			l.equal("the route is summed at least every 15 s", len(l.found("lock.requests")) > seconds/15, true)
			l.equal("locks are summed", len(l.found("lock.contention")) > seconds/2, true)
			l.equal("waits have examples", len(l.found("lock.wait")) > seconds/10, true)
		})
	}
}

func TestOccasionalSlowRequestIsLoggedInFullWithItsTraceAndNoSpan(t *testing.T) {
	withQuietLog(t, zerolog.InfoLevel, func(l *quietLog) {
		offer(l.Writer, slowRequest("GET /price", 0))
		offer(l.Writer, &trace.Request{Name: "GET /quick", Duration: ms})
		lines := l.found("lock.request")
		l.equal("lines", len(lines), 1)
		l.equal("trace", lines[0].TraceID, "00000001000000000000000000000000")
		l.equal("span", lines[0].SpanID, "")
		l.equal("parts", len(lines[0].Parts), 5)
		l.equal("the last one's line", strings.HasSuffix(lines[0].Parts[4].Site, "prices.go:1234"), true)
	})
}

func TestOccasionalSlowRequestIsLoggedInFullWhileLocksUseUpTheBudget(t *testing.T) {
	withQuietLog(t, zerolog.InfoLevel, func(l *quietLog) {
		for tick := range 60 * 4 {
			l.contend(tick)
			if tick%8 == 7 {
				offer(l.Writer, slowRequest("GET /price", tick))
			}
			time.Sleep(time.Second / 4)
		}
		lines := l.found("lock.request")
		l.equal("lines", len(lines), 30)
		for _, line := range lines {
			l.equal("the cause's line", strings.HasSuffix(line.Parts[0].Site, "prices.go:1234"), true)
		}
		l.keptToTheBudget(60)
	})
}

func TestFloodOfSlowRequestsUsesTheWholeBudgetAndHidesNoRareRoute(t *testing.T) {
	const seconds = 60
	withQuietLog(t, zerolog.InfoLevel, func(l *quietLog) {
		for tick := range seconds * 10 {
			for i := range 20 {
				offer(l.Writer, slowRequest("GET /flood", i))
			}
			if tick%20 == 0 {
				offer(l.Writer, slowRequest("GET /rare", tick))
			}
			time.Sleep(time.Second / 10)
		}
		rare := 0
		for _, line := range l.found("lock.request") {
			if line.Route == "GET /rare" {
				rare++
			}
		}
		l.equal("rare requests", rare, seconds/2)
		l.keptToTheBudget(seconds)
		l.equal("more than the requests' own share is used", l.bytes.Load() > seconds*6500, true)
	})
}

func TestManySlowRoutesKeepToTheBudgetAndLoseNoRequest(t *testing.T) {
	const routes, seconds = 257, 60
	withQuietLog(t, zerolog.InfoLevel, func(l *quietLog) {
		for range seconds {
			var tallies []trace.RouteTally
			for i := range routes {
				r := slowRequest(fmt.Sprint("GET /", i), i)
				offer(l.Writer, r)
				tallies = append(tallies, routeTally(r.Name, 9, r))
			}
			l.serve(tallies...)
			time.Sleep(time.Second)
		}
		l.keptToTheBudget(seconds)
		time.Sleep(10 * time.Minute)
		l.equal("requests summed", l.requestsSummed(), routes*seconds*10)
		l.isIdle()
	})
}

func TestHealthyRouteIsSummedLessAndLessOftenAndAKillLosesLittle(t *testing.T) {
	withQuietLog(t, zerolog.InfoLevel, func(l *quietLog) {
		const ticks = 4 // in a second
		for i := 1; i <= 600*ticks; i++ {
			l.serve(routeTally("GET /price", 1))
			time.Sleep(time.Second / ticks)
			if lost := i - l.requestsSummed(); lost > max(6*ticks, i/3+2*ticks) || lost > 61*ticks {
				t.Fatalf("a kill after %d requests would lose %d", i, lost)
			}
		}
		if lines, size := len(l.found("lock.requests")), l.bytes.Load(); lines > 20 || size > 12_000 {
			t.Errorf("ten healthy minutes took %d lines and %d bytes", lines, size)
		}

		// It does not wait out its back-off once a request is slow.
		l.serve(routeTally("GET /price", 0, slowRequest("GET /price", 0)))
		time.Sleep(2 * sumTick)
		l.equal("requests summed", l.requestsSummed(), 600*ticks+1)
		l.isIdle()
	})
}

func TestLoadTestIsSummedWhenItEnds(t *testing.T) {
	withQuietLog(t, zerolog.InfoLevel, func(l *quietLog) {
		for range 100 * 4 {
			l.serve(routeTally("GET /price", 100))
			time.Sleep(time.Second / 4)
		}
		time.Sleep(2 * sumTick)
		l.equal("requests summed", l.requestsSummed(), 40_000)
	})
}

func TestProcessThatServedARequestEndsItsLogAndAnotherStaysSilent(t *testing.T) {
	withQuietLog(t, zerolog.InfoLevel, func(l *quietLog) {
		l.serve(routeTally("GET /price", 2), routeTally("GET /stock", 1))
		l.stop()
		l.equal("requests summed", l.requestsSummed(), 3)
		l.equal("the end's count", l.found("lock.end")[0].TotalRequests, 3)
	})
	withQuietLog(t, zerolog.InfoLevel, func(l *quietLog) {
		l.serve()
		l.stop()
		l.equal("bytes", l.bytes.Load(), int64(0))
	})
}

func TestSumOfManyCausesIsShortAndAddsUp(t *testing.T) {
	withQuietLog(t, zerolog.InfoLevel, func(l *quietLog) {
		l.serve(routeTally("GET /price", 1))
		time.Sleep(sumInterval)
		l.beforeEachWrite(func() { panic("a broken writer") }) // so that the sum grows long, and is reopened
		for second := range 40 {
			r := slowRequest("GET /price", second)
			r.Parts[0].Cause = behind(fmt.Sprint("query", second))
			r.Parts[0].Request = fmt.Sprint("GET /", second%3)
			l.serve(routeTally(r.Name, 9, r))
			time.Sleep(time.Second)
		}
		l.isIdle()
		l.beforeEachWrite(func() {})
		before := l.bytes.Load()
		l.stop()

		sum := l.found("lock.requests")[1]
		l.equal("requests", sum.Count, 400)
		l.equal("periods", fmt.Sprint(sum.PeriodCounts), "[80 80 80 80 80]")
		explained := 40 * (201.234567 + 4*25.123456)
		l.equal("the causes add up", math.Abs(timeOf(sum.Causes)-explained) < 0.02, true)
		l.equal("the route that kept the lock most", sum.Causes[0].Request, "GET /0")
		l.equal("it is short", l.bytes.Load()-before < 5000, true)
	})
}

func TestRequestsAreSummedInALogWithALineForEachWait(t *testing.T) {
	withQuietLog(t, zerolog.InfoLevel, func(l *quietLog) {
		l.Writer = New(l.out, Config{WarnWait: 10 * ms})
		for i := range 200 {
			offer(l.Writer, slowRequest("GET /price", i))
		}
		l.serve(routeTally("GET /price", 200))
		l.count(tallyOf("stock", 20*ms))
		l.stop()
		l.equal("the last is in full", l.found("lock.request")[199].Parts[4].Site != "", true)
		l.equal("requests summed", l.requestsSummed(), 200)
		l.equal("waits summed", l.summed(), 0)
	})
}
