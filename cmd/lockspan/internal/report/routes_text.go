package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/lockspan/lockspan/internal/prose"
	"github.com/lockspan/lockspan/internal/routes"
	"github.com/lockspan/lockspan/trace"
)

// This file has what the overview says of requests, as text for a person.

const locksOnlyRemark = "Only waits for locks are explained, because the program's runtime was not patched. " +
	`Build it with "lockspan go build" to see channels, the network, timers and CPU too.`

// printVerdict prints the first paragraph. A deadlock that has caught a request comes before any share of time.
func (o *overview) printVerdict(p *printer) {
	deadlock := o.lastingDeadlock()
	caught := func(h *hang) bool { return h.Kind == "deadlock" && len(h.TraceIDs) > 0 }
	wholeLog := o.wanted == ""
	if deadlock != "" && (o.judged.Stuck > 0 || wholeLog && slices.ContainsFunc(o.Hangs, caught)) {
		p.paragraph("Fix first: " + deadlock + ".")
		deadlock = ""
	} else {
		p.paragraph(o.Verdict.Text)
		for _, sentence := range o.Verdict.Details {
			p.item(sentence)
		}
	}
	p.paragraph(o.judged.Counts(o.traffic.leastThreshold))
	if o.Verdict.LocksOnly && o.judged.SlowTime > 0 {
		p.paragraph(locksOnlyRemark)
	}
	if deadlock != "" && wholeLog {
		p.paragraph("Outside any request, there is a deadlock: see below.")
	}
}

// idleMark follows a route's name, so it is nothing that could be part of a pattern.
const idleMark = "(idle)"

func (o *overview) printSlowRoutes(p *printer) {
	var rows [][]string
	slow := slices.DeleteFunc(slices.Clone(o.judged.Routes), func(r routes.Route) bool { return r.SlowTime == 0 })
	shown := slow[:min(len(slow), o.top)]
	for _, r := range shown {
		lead := []string{routeCell(r.Name), prose.Number(r.Slow), routes.Duration(routes.Percentile(r.RouteTally, 0.99))}
		if r.Idles && len(slow) > 1 {
			lead[0] += " " + idleMark
		}
		for _, cells := range o.sharesOf(r) {
			rows = append(rows, append(lead, cells...))
			lead = []string{"", "", ""}
		}
	}
	p.labelledTable("Where slow requests spent their time", 3, []string{"route", "slow", "p99", "share", ""}, rows)
	printMore(p, len(slow)-len(shown))
	if !slices.ContainsFunc(o.judged.Routes, hasPattern) && len(rows) > 0 {
		p.legend("No route has a pattern of its own, so lockspan may not know this router. The functions tell the requests apart.")
	}
	if len(slow) > 1 && slices.ContainsFunc(shown, func(r routes.Route) bool { return r.Idles }) {
		p.legend(idleMark + ": " + routes.IdleRemark)
	}
}

// hasPattern is false of the names "GET" and "GET /".
func hasPattern(r routes.Route) bool {
	method := strings.TrimSuffix(r.Name, " /")
	return strings.ContainsFunc(method, func(letter rune) bool { return letter < 'A' || letter > 'Z' })
}

// sharesOf returns the cells for a route's main culprits, and for what is unexplained if that is much.
// A report on one route has room for the small ones too, and for all that is known of each.
func (o *overview) sharesOf(r routes.Route) (rows [][]string) {
	least, most := 0.1, 3
	if o.wanted != "" {
		least, most = 0.01, o.top
	}
	main, small := mainCulprits(r.Culprits, least, most)
	rest := routes.Explained(r.RouteTally)
	for _, c := range main {
		rows = append(rows, append([]string{routes.Percent(c.Share)}, o.describeCulprit(&c)...))
		rest -= c.Share
	}
	if rest >= least {
		rows = append(rows, []string{routes.Percent(rest), restPhrase(small)})
	}
	if unexplained := 1 - routes.Explained(r.RouteTally); unexplained >= least {
		rows = append(rows, []string{routes.Percent(unexplained), "not explained"})
	}
	return rows
}

// mainCulprits parts those that get a row from the small ones. If "other holders" of a lock
// get one, that takes in the small holders of the same lock.
func mainCulprits(all []routes.Culprit, least float64, most int) (main, small []routes.Culprit) {
	for _, c := range all {
		if len(main) == 0 || len(main) < most && c.Share >= least {
			main = append(main, c)
			continue
		}
		others := slices.IndexFunc(main, func(m routes.Culprit) bool {
			return m.Main.Site.Function == "" && m.Main.Holds != "" && m.Main.Holds == c.Main.Holds
		})
		if others < 0 {
			small = append(small, c)
		} else {
			main[others].Share += c.Share
		}
	}
	slices.SortStableFunc(main, func(a, b routes.Culprit) int { return cmp.Compare(b.Share, a.Share) })
	return main, small
}

// describeCulprit returns a phrase, and any sentences that go beneath it.
func (o *overview) describeCulprit(c *routes.Culprit) []string {
	main := &c.Main.Cause
	inAnotherState := func(other trace.CauseTime) bool { return other.State != main.State }
	switch {
	case routes.ShortOfCPU(main) && slices.ContainsFunc(c.Causes, inAnotherState):
		return []string{"short of CPU, waiting for a CPU or in the garbage collector (GC)"}
	case o.wanted == "":
		return []string{routes.Phrase(main)}
	}
	return append([]string{routes.PhraseWithLine(main)}, routes.Elaborate(main)...)
}

// restPhrase names the lock that small culprits kept, if most of their time was at one.
func restPhrase(small []routes.Culprit) string {
	var total float64
	byLock := make(map[string]float64)
	for _, c := range small {
		total += c.Share
		byLock[c.Main.Holds] += c.Share
	}
	for lock, share := range byLock {
		if lock != "" && share >= 0.9*total {
			return routes.Phrase(&trace.Cause{Behind: true, Holds: lock})
		}
	}
	return "in smaller causes"
}

func (o *overview) printQuickRoutes(p *printer) {
	var rows [][]string
	quick := slices.DeleteFunc(slices.Clone(o.Routes), func(r routeJSON) bool { return r.SlowTime > 0 })
	shown := quick[:min(len(quick), o.top)]
	for _, r := range shown {
		rows = append(rows, []string{
			routeCell(r.Name), prose.Number(r.Requests), r.P50.String(), r.P99.String(), r.Longest.String(),
			r.Behind.String(), "",
		})
	}
	names := []string{"route", "requests", "median", "p99", "longest", "mean lock wait", ""}
	p.labelledTable("Routes with no slow request", 5, names, rows)
	printMore(p, len(quick)-len(shown))
}

func printMore(p *printer, routes int) {
	if routes > 0 {
		p.item(fmt.Sprintf("and %s, which -top N shows", prose.Count(int64(routes), "more route")))
	}
}

func (o *overview) printSlowest(p *printer) {
	var rows [][]string
	for _, r := range o.Slowest {
		what := r.Request
		if r.Stuck {
			what += " (stuck)"
		}
		if len(r.Parts) > 0 && r.Parts[0].Time > r.Unexplained {
			what += ", " + routes.Percent(r.Parts[0].Share) + " " + r.Parts[0].Text
		}
		rows = append(rows, []string{r.Duration.String(), r.TraceID, what})
	}
	p.table("Slowest requests (-trace ID explains one)", 1, []string{"took", "trace", "request"}, rows)
}

// routeCell fits a route's name in a column. It keeps the end, which is where long names differ.
func routeCell(name string) string {
	const width, head = 48, 12
	runes := []rune(prose.Clean(name))
	if prose.Width(string(runes)) <= width {
		return string(runes)
	}
	start, end := string(runes[:head])+"…", runes[head:]
	for prose.Width(start+string(end)) > width {
		end = end[1:]
	}
	return start + strings.TrimLeft(string(end), " ")
}

// printRequest gives a request's parts, and the rest, which add up to its duration.
func printRequest(p *printer, r *requestJSON) {
	var rows [][]string
	for i, part := range r.Parts {
		cause := &r.record.Parts[i].Cause
		row := []string{part.Time.String(), routes.Percent(part.Share), routes.PhraseWithLine(cause)}
		row = append(row, routes.Elaborate(cause)...)
		if part.TraceID != "" && part.TraceID != r.TraceID {
			row = append(row, "The cause's own trace is "+part.TraceID+".")
		}
		rows = append(rows, row)
	}
	if r.Unexplained > 0 {
		share := prose.Percent(float64(r.Unexplained), float64(r.Duration))
		rows = append(rows, []string{r.Unexplained.String(), share, "not explained"})
	}
	heading := fmt.Sprintf("Where %s spent its %s", r.Request, r.Duration)
	p.table(heading, 2, []string{"time", "share", ""}, rows)
	if len(r.Parts) > 0 && r.Parts[0].Function != "" && r.Parts[0].Site == "" {
		p.legend("The log was busy, so this request's line is abridged. -request has the lines of the route's causes.")
	}
}
