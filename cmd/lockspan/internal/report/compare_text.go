package report

import (
	"fmt"
	"slices"

	"github.com/lockspan/lockspan/internal/prose"
)

// This file has the answer to -base as text for a person.

func (c *comparison) print(p *printer) {
	if len(c.Routes) == 0 {
		c.printLocks(p)
		return
	}
	c.printVerdict(p)
	c.printRoutes(p)
}

// printVerdict names the greatest gain and the greatest loss, of which the greater comes first.
func (c *comparison) printVerdict(p *printer) {
	var told []change
	for _, r := range c.Routes {
		if direction := r.direction(); direction != "" && !slices.Contains(told, direction) {
			told = append(told, direction)
			r.printVerdict(p, direction)
		}
	}
	counts := make(map[change]int64)
	for _, r := range c.Routes {
		counts[r.Change]++
	}
	great := slices.IndexFunc(c.Routes, (*routeChange).isGreatButUnsure)
	switch {
	case counts[added]+counts[gone] == int64(len(c.Routes)):
		p.paragraph("The two logs have no route in common.")
	case len(told) == 0 && great >= 0:
		c.Routes[great].printDoubt(p)
		return
	case len(told) == 0:
		p.paragraph("No change beyond noise.")
	}
	if counts[unsure] > 0 {
		p.paragraph(fmt.Sprintf("The difference in %s may be noise: longer runs would tell.",
			prose.Count(counts[unsure], "route")))
	}
}

// direction is that of the route's change or, if only a cause has changed, of that. Otherwise it is "".
func (r *routeChange) direction() change {
	if r.isChange() {
		return r.Change
	}
	if i := slices.IndexFunc(r.Causes, func(c *causeChange) bool { return c.isChange() }); i >= 0 {
		return r.Causes[i].Change
	}
	return ""
}

func (r *routeChange) printVerdict(p *printer, direction change) {
	if r.isChange() {
		p.paragraph(fmt.Sprintf("%s: %s went from %s to %s per request (%s).",
			prose.Capitalize(string(direction)), r.Name, r.Old, r.New, r.relative()))
	} else {
		p.paragraph(fmt.Sprintf("A cause has changed in %s, but its whole time has not clearly: from %s to %s per request.",
			r.Name, r.Old, r.New))
	}
	const most = 3
	changed := slices.DeleteFunc(slices.Clone(r.Causes), func(c *causeChange) bool { return !c.isChange() })
	for _, c := range changed[:min(len(changed), most)] {
		p.item(fmt.Sprintf("The time %s, went from %s to %s per request.", c.Text, c.Old, c.New))
	}
	r.printCounts(p)
}

// isGreatButUnsure is true of a difference that "no change" would belie, though the runs do not prove it.
func (r *routeChange) isGreatButUnsure() bool {
	const factor = 5
	return r.Change == unsure && max(r.Old, r.New) >= factor*min(r.Old, r.New)
}

func (r *routeChange) printDoubt(p *printer) {
	p.paragraph(fmt.Sprintf("Too little to go by: %s took %s per request before and %s now, "+
		"but that may be noise: longer runs would tell.", r.Name, r.Old, r.New))
	r.printCounts(p)
}

func (r *routeChange) printCounts(p *printer) {
	p.item(fmt.Sprintf("%s of %s were slow before, and %s of %s now.",
		prose.Number(r.Before.Slow), prose.Count(r.Before.Requests, "request"),
		prose.Number(r.After.Slow), prose.Number(r.After.Requests)))
}

// relative returns "-85%", or "12 times as long" for a great rise.
func (d *difference) relative() string {
	switch {
	case d.New < d.Old:
		return "-" + prose.Percent(float64(d.size()), float64(d.Old))
	case d.New >= 3*d.Old:
		return fmt.Sprintf("%.0f times as long", d.New/max(d.Old, nanosecond))
	}
	return "+" + prose.Percent(float64(d.size()), float64(d.Old))
}

func (c *comparison) printRoutes(p *printer) {
	var rows [][]string
	isUnsure := false
	shown := c.Routes[:min(len(c.Routes), c.top)]
	for _, r := range shown {
		rows = append(rows, r.cells())
		isUnsure = isUnsure || r.Change == unsure
		for _, cause := range r.Causes {
			rows = append(rows, []string{"", cause.Old.String(), cause.New.String(), string(cause.Change), cause.Text})
			isUnsure = isUnsure || cause.Change == unsure
		}
	}
	p.labelledTable("Time per request, by route and cause", 2, []string{"route", "old", "new", "", ""}, rows)
	printMore(p, len(c.Routes)-len(shown))
	if isUnsure {
		p.legend("unsure: it may be noise, or come of requests that were only just slow in one of the runs.")
	}
}

func (r *routeChange) cells() []string {
	name := routeCell(r.Name)
	switch {
	case r.Before == nil:
		return []string{name, "-", r.New.String(), string(r.Change), "only in the new log: " + r.After.counts()}
	case r.After == nil:
		return []string{name, r.Old.String(), "-", string(r.Change), "only in the base: " + r.Before.counts()}
	}
	whole := fmt.Sprintf("in all; p99 %s → %s; %s → %s", r.Before.P99, r.After.P99, r.Before.counts(), r.After.counts())
	return []string{name, r.Old.String(), r.New.String(), string(r.Change), whole}
}

func (f *routeFigures) counts() string {
	return prose.Number(f.Slow) + " of " + prose.Number(f.Requests) + " slow"
}
