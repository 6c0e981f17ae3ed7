package report

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/lockspan/lockspan/internal/prose"
	"github.com/lockspan/lockspan/internal/routes"
	"github.com/lockspan/lockspan/trace"
)

// This file has what the overview says of requests, as -json encodes it.

// routesAnswer is empty for a log with no requests.
type routesAnswer struct {
	Verdict *verdictJSON   `json:"verdict,omitempty"`
	Routes  []routeJSON    `json:"routes"`
	Slowest []*requestJSON `json:"slow_requests"`

	judged routes.Verdict
}

type verdictJSON struct {
	Text      string   `json:"text"`
	Details   []string `json:"details"`
	Requests  int64    `json:"requests"`
	Slow      int64    `json:"slow"`
	Stuck     int64    `json:"stuck"`
	Threshold millis   `json:"threshold_ms"`
	Explained float64  `json:"explained"` // of the slow ones' time, from 0 to 1
	LocksOnly bool     `json:"locks_only"`

	FixFirst *findingJSON `json:"fix_first,omitempty"`
}

type findingJSON struct {
	Kind  routes.FindingKind `json:"kind"`
	Route string             `json:"route"`
	causeJSON
}

type routeJSON struct {
	Name string `json:"name"`
	routeFigures
	Idles  bool        `json:"idles,omitempty"`
	Causes []causeJSON `json:"causes"`
}

// routeFigures are the numbers of one route in one log.
type routeFigures struct {
	Requests  int64   `json:"requests"`
	Slow      int64   `json:"slow"`
	Stuck     int64   `json:"stuck"`
	Mean      millis  `json:"mean_ms"`
	P50       millis  `json:"p50_ms"`
	P99       millis  `json:"p99_ms"`
	Longest   millis  `json:"longest_ms"`
	Behind    millis  `json:"behind_ms"` // the mean wait behind others, which -fail-over limits
	SlowTime  millis  `json:"slow_ms"`
	Explained float64 `json:"explained"`
}

// causeJSON is a route's culprit, or a part of a request.
type causeJSON struct {
	Time  millis  `json:"ms"`
	Share float64 `json:"share"` // of the request's time, or of that of the route's slow ones
	Text  string  `json:"text"`

	Function   string   `json:"function,omitempty"`
	Site       string   `json:"site,omitempty"`
	State      string   `json:"state,omitempty"`
	In         string   `json:"in,omitempty"`
	Callers    []string `json:"callers,omitempty"`
	Behind     bool     `json:"behind,omitempty"`
	Request    string   `json:"request,omitempty"`
	Holds      string   `json:"holds,omitempty"`
	Depth      int      `json:"depth,omitempty"`
	Via        []string `json:"via,omitempty"`
	Waiter     string   `json:"waiter,omitempty"`
	WaiterSite string   `json:"waiter_site,omitempty"`
	Wait       string   `json:"wait,omitempty"`
	Lock       string   `json:"lock,omitempty"`
	GaveUp     bool     `json:"gave_up,omitempty"`
	Suspect    string   `json:"suspect,omitempty"`

	TraceID        string `json:"trace_id,omitempty"`         // of a part's cause
	LongestTraceID string `json:"longest_trace_id,omitempty"` // the request that lost most to a culprit
}

type requestJSON struct {
	TraceID     string      `json:"trace_id"`
	Request     string      `json:"request"`
	Start       *time.Time  `json:"start,omitempty"`
	Duration    millis      `json:"duration_ms"`
	Stuck       bool        `json:"stuck,omitempty"` // when it was last seen
	Parts       []causeJSON `json:"parts"`
	Unexplained millis      `json:"unexplained_ms"`

	record *trace.Request
}

// narrowed returns the route of that name or, failing that, those whose names contain it.
func narrowed(tallies []trace.RouteTally, wanted string) ([]trace.RouteTally, error) {
	if wanted == "" {
		return tallies, nil
	}
	lower := strings.ToLower(wanted)
	for _, matches := range []func(name string) bool{
		func(name string) bool { return name == lower },
		func(name string) bool { return strings.HasSuffix(name, " "+lower) }, // a path, with any method
		func(name string) bool { return strings.Contains(name, lower) },
	} {
		found := slices.DeleteFunc(slices.Clone(tallies), func(t trace.RouteTally) bool {
			return !matches(strings.ToLower(t.Name))
		})
		if len(found) > 0 {
			return found, nil
		}
	}
	return nil, noSuchRoute(tallies, wanted)
}

func noSuchRoute(tallies []trace.RouteTally, wanted string) error {
	const shown = 10
	if len(tallies) == 0 {
		return fmt.Errorf("no route matches %q: %s", wanted, whyNoRequests)
	}
	var names []string
	for _, t := range tallies[:min(len(tallies), shown)] {
		names = append(names, t.Name)
	}
	if more := len(tallies) - shown; more > 0 {
		names = append(names, "and "+prose.Count(int64(more), "other"))
	}
	return fmt.Errorf("no route matches %q. The log has %s", wanted, strings.Join(names, ", "))
}

const whyNoRequests = "the log counts no requests. It is an older release's, or its program served none, " +
	"or has LOCKSPAN_SLOW_REQUEST=0 or a log level above info"

// answerFor judges some or all of the routes.
func (t *traffic) answerFor(tallies []trace.RouteTally, top int) routesAnswer {
	a := routesAnswer{Routes: []routeJSON{}, Slowest: []*requestJSON{}}
	if len(tallies) == 0 {
		return a
	}
	a.judged = routes.FixFirst(tallies)
	v := &a.judged
	a.Verdict = &verdictJSON{
		Text: v.Headline(), Details: append([]string{}, v.Details()...),
		Requests: v.Requests, Slow: v.Slow, Stuck: v.Stuck,
		Threshold: millisOf(t.leastThreshold), Explained: rounded(v.Explained), LocksOnly: t.locksOnly,
	}
	if f := v.First; f != nil {
		a.Verdict.FixFirst = &findingJSON{Kind: f.Kind, Route: f.Route.Name, causeJSON: culpritJSON(f.Culprit)}
	}
	for _, r := range v.Routes {
		route := routeJSON{Name: r.Name, routeFigures: figuresOf(r.RouteTally), Idles: r.Idles, Causes: []causeJSON{}}
		for _, c := range r.Culprits[:min(len(r.Culprits), top)] {
			route.Causes = append(route.Causes, culpritJSON(c))
		}
		a.Routes = append(a.Routes, route)
	}
	for _, r := range t.slowestOf(v.Routes, top) {
		a.Slowest = append(a.Slowest, requestJSONOf(r))
	}
	return a
}

// slowestOf takes from each route in turn, so that one route's requests do not fill the list.
func (t *traffic) slowestOf(ranked []routes.Route, most int) (slowest []*trace.Request) {
	counts := make([]int, len(ranked))
	for turn := range slowestOfARoute {
		for i, r := range ranked {
			if row := t.find(r.Name); row != nil && turn < len(row.slowest) && most > 0 {
				counts[i]++
				most--
			}
		}
	}
	for i, count := range counts {
		if count > 0 {
			slowest = append(slowest, t.find(ranked[i].Name).slowest[:count]...)
		}
	}
	return slowest
}

func figuresOf(t *trace.RouteTally) routeFigures {
	return routeFigures{
		Requests:  t.Count,
		Slow:      t.Slow,
		Stuck:     t.Stuck,
		Mean:      perRequest(t, t.Time),
		P50:       millisOf(routes.Percentile(t, 0.5)),
		P99:       millisOf(routes.Percentile(t, 0.99)),
		Longest:   millisOf(t.Longest),
		Behind:    perRequest(t, routes.WaitedBehind(t)),
		SlowTime:  millisOf(t.SlowTime),
		Explained: rounded(routes.Explained(t)),
	}
}

func perRequest(t *trace.RouteTally, total time.Duration) millis {
	return millisOf(total) / millis(max(t.Count, 1))
}

// rounded keeps four decimals of a share.
func rounded(share float64) float64 { return math.Round(share*1e4) / 1e4 }

func culpritJSON(c routes.Culprit) causeJSON {
	j := causeJSONOf(&c.Main.Cause, c.Time, c.Share)
	j.LongestTraceID = traceIDOf(c.Main.LongestRequest)
	return j
}

func causeJSONOf(c *trace.Cause, lost time.Duration, share float64) causeJSON {
	return causeJSON{
		Time: millisOf(lost), Share: rounded(share), Text: routes.Phrase(c),
		Function: c.Site.Function, Site: placeOf(c.Site), State: c.State, In: c.In, Callers: c.Callers,
		Behind: c.Behind, Request: c.Request, Holds: c.Holds, Depth: c.Depth, Via: c.Via,
		Waiter: c.Waiter.Function, WaiterSite: placeOf(c.Waiter), Wait: c.Wait, Lock: c.Lock, GaveUp: c.GaveUp,
		Suspect: c.Suspect.Function,
	}
}

func placeOf(s trace.Site) string {
	if s.File == "" {
		return ""
	}
	return prose.Place(s.File, s.Line)
}

func requestJSONOf(r *trace.Request) *requestJSON {
	j := &requestJSON{
		TraceID: traceIDOf(r.Span), Request: r.Name, Duration: millisOf(r.Duration), Stuck: r.Stuck,
		Parts: []causeJSON{}, Unexplained: millisOf(r.Unexplained), record: r,
	}
	if !r.Start.IsZero() {
		j.Start = &r.Start
	}
	for i := range r.Parts {
		p := &r.Parts[i]
		part := causeJSONOf(&p.Cause, p.Duration, float64(p.Duration)/float64(max(r.Duration, 1)))
		part.TraceID = traceIDOf(p.CauseSpan)
		j.Parts = append(j.Parts, part)
	}
	return j
}
