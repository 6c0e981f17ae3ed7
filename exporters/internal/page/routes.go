package page

import (
	"fmt"
	"slices"
	"time"

	"github.com/lockspan/lockspan/internal/routes"
	"github.com/lockspan/lockspan/trace"
)

// This file describes the routes of a period. Their order, the verdict and all words are package routes'.

// routeDescriber describes the routes of one period.
type routeDescriber struct {
	describer
	period   *period
	requests *requestLog
	from     time.Time // the start of the period
}

func (d routeDescriber) verdictAndRoutes(slowRequest time.Duration) (verdict, []route) {
	var tallies []trace.RouteTally
	for name, sum := range d.period.routes {
		sum.Name = name
		tallies = append(tallies, *sum)
	}
	v := routes.FixFirst(tallies)
	out := make([]route, len(v.Routes))
	for i := range out {
		out[i] = d.route(&v.Routes[i], i < maxRoutesWithRequests)
	}
	return verdictOf(&v, slowRequest), out
}

func verdictOf(v *routes.Verdict, slowRequest time.Duration) verdict {
	out := verdict{
		Headline: v.Headline(),
		Details:  append([]string{}, v.Details()...),
		Counts:   v.Counts(slowRequest),
		Slow:     v.Slow,
	}
	if f := v.First; f != nil {
		out.Kind = string(f.Kind)
		out.Route = f.Route.Name
		out.Culprit = idOf(&f.Culprit.Main.Cause)
		out.Share = f.Culprit.Share
		if f.Kind == routes.Code {
			out.Site = frameOf(f.Culprit.Main.Site)
		}
	}
	return out
}

func (d routeDescriber) route(r *routes.Route, withRequests bool) route {
	out := route{
		Name:     r.Name,
		Count:    r.Count,
		Slow:     r.Slow,
		Stuck:    r.Stuck,
		Time:     millis(r.Time),
		SlowTime: millis(r.SlowTime),
		Examined: millis(r.Examined),
		P50:      millis(routes.Percentile(r.RouteTally, 0.5)),
		P99:      millis(routes.Percentile(r.RouteTally, 0.99)),
		Longest:  millis(r.Longest),
		LockWait: millis(r.LockWait),
		Culprits: each(r.Culprits, maxCulprits, culpritOf),
		Requests: []slowRequest{},
	}
	var others, unexplained float64
	for _, c := range r.Culprits[len(out.Culprits):] {
		others += c.Share
	}
	if r.SlowTime > 0 {
		unexplained = 1 - routes.Explained(r.RouteTally)
	}
	out.Others = shareOf(others)
	out.Unexplained = shareOf(unexplained)
	if r.Idles {
		out.Remark = routes.IdleRemark
	}

	stuck := slices.DeleteFunc(slices.Clone(d.requests.stuck), func(s keptRequest) bool { return s.Name != r.Name })
	out.StuckNow = len(stuck)
	if withRequests || len(stuck) > 0 {
		d.addRequests(&out, r, stuck)
	}
	return out
}

// addRequests gives a route its oldest stuck requests, its slowest and its latest, and each culprit its example.
func (d routeDescriber) addRequests(out *route, r *routes.Route, stuck []keptRequest) {
	add := func(kept keptRequest, role string) {
		isListed := slices.ContainsFunc(out.Requests, func(other slowRequest) bool { return other.ID == kept.id })
		if !isListed {
			out.Requests = append(out.Requests, d.request(kept, role))
		}
	}
	for _, kept := range stuck[:min(len(stuck), maxShownStuck)] {
		add(kept, "stuck")
	}
	if e, ok := d.period.examples[exampleKey{route: r.Name, slowest: true}]; ok {
		add(e.keptRequest, "slowest")
	}
	if latest := d.requests.latest[r.Name]; latest != nil && latest.Start.Add(latest.Duration).After(d.from) {
		add(*latest, "latest")
	}
	for i := range out.Culprits {
		key := exampleKey{route: r.Name, culprit: routes.KeyOf(&r.Culprits[i].Main.Cause)}
		if e, ok := d.period.examples[key]; ok {
			out.Culprits[i].Requests = []slowRequest{d.request(e.keptRequest, "worst")}
		}
	}
}

func culpritOf(c routes.Culprit) culprit {
	var total time.Duration
	for i := range c.Causes {
		total += c.Causes[i].Time
	}
	describe := func(t trace.CauseTime) causeShare {
		return causeShare{requestCauseOf(&t.Cause), shareOf(c.Share * float64(t.Time) / float64(max(total, 1)))}
	}
	return culprit{
		share:    shareOf(c.Share),
		Time:     millis(c.Time),
		Causes:   each(c.Causes, maxCulpritCauses, describe),
		Requests: []slowRequest{},
	}
}

func shareOf(fraction float64) share { return share{fraction, routes.Percent(fraction)} }

// idOf is the same for all causes of one culprit.
func idOf(c *trace.Cause) string {
	key := routes.KeyOf(c)
	return fmt.Sprintf("%s|%s|%s|%t", key.Function, key.Holds, key.State, key.Behind)
}

func requestCauseOf(c *trace.Cause) requestCause {
	out := requestCause{
		Culprit:     idOf(c),
		Waiter:      frameOf(c.Waiter),
		State:       c.State,
		Doing:       routes.Doing(c.State),
		Behind:      c.Behind,
		Holds:       c.Holds,
		Depth:       c.Depth,
		Phrase:      routes.Phrase(c),
		Explanation: append([]string{}, routes.Explain(c)...),
	}
	if !routes.ShortOfCPU(c) { // or else the function that happened to wait would look guilty
		out.Site = frameOf(c.Site)
	}
	return out
}

func (d routeDescriber) request(r keptRequest, role string) slowRequest {
	out := slowRequest{
		ID:          r.id,
		actor:       d.actor(trace.Actor{Goroutine: r.Goroutine, Request: r.Span, RequestName: r.Name}),
		Role:        role,
		State:       ended,
		Start:       r.Start,
		Duration:    millis(r.Duration),
		Parts:       each(r.Parts, maxParts, func(p trace.Part) part { return d.part(&p, r.Start) }),
		Unexplained: millis(r.Unexplained),
	}
	for i := len(out.Parts); i < len(r.Parts); i++ {
		out.Unexplained += millis(r.Parts[i].Duration)
	}
	if r.Stuck {
		out.State = unknown
		if slices.ContainsFunc(d.requests.stuck, func(s keptRequest) bool { return s.id == r.id }) {
			out.State = active
		}
	}
	return out
}

// part gives times as offsets from origin.
func (d describer) part(p *trace.Part, origin time.Time) part {
	return part{
		requestCause: requestCauseOf(&p.Cause),
		Duration:     millis(p.Duration),
		Offset:       millis(p.Start.Sub(origin)),
		Extent:       millis(p.End.Sub(p.Start)),
		By:           d.actor(trace.Actor{Request: p.CauseSpan, RequestName: p.Request}),
	}
}
