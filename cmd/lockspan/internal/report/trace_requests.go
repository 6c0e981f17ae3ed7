package report

import (
	"fmt"

	"github.com/lockspan/lockspan/internal/prose"
	"github.com/lockspan/lockspan/internal/routes"
)

// This file has what -trace takes from the lines about requests.

// tracedRequests are the slow requests that concern a trace.
type tracedRequests struct {
	Slow   []*requestJSON `json:"slow_requests"`   // its own, of which there may be one in each service
	Slowed []*requestJSON `json:"slowed_requests"` // others, that have it for a cause

	own, slowed slowRequests
	names       names

	// A sum has it as the longest of its route, and it took this long.
	longestInSum millis
}

func (t *traceReport) addRequest(r *record) {
	const most = 20
	if t.matches(&r.actor) {
		t.identify(&r.actor)
		t.cover(r.period())
		t.own.add(t.names.request(r), most)
		return
	}
	for i := range r.listed {
		if cause := (party{trace: r.listed[i].trace, request: r.listed[i].request}); t.matches(&cause) {
			t.identify(&cause)
			t.slowed.add(t.names.request(r), most)
			return
		}
	}
}

// addRouteSum finds a request that a sum gives as an example, though it may have had no line of its own.
func (t *traceReport) addRouteSum(r *record) {
	if longest := (party{trace: r.longestTrace, request: r.actor.request}); t.matches(&longest) {
		t.identify(&longest)
		t.longestInSum = max(t.longestInSum, millis(r.longest))
	}
	for i := range r.listed {
		if example := (party{trace: r.listed[i].longestTrace, request: r.actor.request}); t.matches(&example) {
			t.identify(&example)
		}
	}
}

// finishRequests also bounds the total. Several goroutines of a request may wait at once, but
// the request cannot have waited for longer than it took.
func (t *traceReport) finishRequests() {
	t.Slow, t.Slowed = []*requestJSON{}, []*requestJSON{}
	var took millis
	for _, r := range t.own {
		t.Slow = append(t.Slow, requestJSONOf(r))
		took += millisOf(r.Duration)
	}
	for _, r := range t.slowed {
		t.Slowed = append(t.Slowed, requestJSONOf(r))
	}
	if took = max(took, t.longestInSum); took > 0 && t.Total.Waited > took {
		t.Total.WakeUp *= took / t.Total.Waited
		t.Total.Waited = took
	}
}

func (t *traceReport) printOwnRequests(p *printer) {
	first := t.Slow[0]
	took := "took " + first.Duration.String()
	if first.Stuck {
		took = "was still stuck after " + first.Duration.String()
	}
	explained := prose.Percent(float64(first.Duration-first.Unexplained), float64(first.Duration))
	p.paragraph(fmt.Sprintf("Trace %s (%s) %s%s, and %s of that is explained.",
		t.TraceID, first.Request, took, t.when(), explained))
	for _, r := range t.Slow {
		printRequest(p, r)
	}
}

func (t *traceReport) printSlowed(p *printer) {
	var rows [][]string
	for _, r := range t.Slowed {
		var lost millis
		for _, part := range r.Parts {
			if part.TraceID == t.TraceID {
				lost += part.Time
			}
		}
		share := routes.Percent(float64(lost / r.Duration))
		rows = append(rows, []string{lost.String(), share, r.TraceID, r.Request})
	}
	p.table("Slow requests that it held up", 2, []string{"by", "share", "trace", "request"}, rows)
}
