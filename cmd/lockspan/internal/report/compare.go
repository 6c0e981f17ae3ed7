package report

import (
	"cmp"
	"math"
	"slices"

	"github.com/lockspan/lockspan/internal/routes"
	"github.com/lockspan/lockspan/trace"
)

// comparison is the answer to -base: the change per request, by route and cause.
type comparison struct {
	Routes []*routeChange `json:"routes"` // the greatest change first
	Locks  []*lockChange  `json:"locks"`  // only if a log has no requests
	Notes  []string       `json:"notes"`
	Input  *inputCounts   `json:"input"` // of the base

	top int
}

// A change is what became of a time per request.
type change string

const (
	better change = "better"
	worse  change = "worse"
	same   change = "same"   // too little to matter
	unsure change = "unsure" // enough to matter, but it may be noise
	added  change = "new"    // the base lacks the route
	gone   change = "gone"   // only the base has it
)

// A difference must be significant, and also large. A machine's speed varies between runs by more than
// either run shows.
const (
	leastChange          = 0.15 // of the greater time
	leastShareOfRoute    = 0.05 // of a route's mean, for a cause
	leastRouteDifference = 1    // in milliseconds, unless a cause has changed too
)

// difference is a time per request in the two logs.
type difference struct {
	Old    millis  `json:"old_ms"`
	New    millis  `json:"new_ms"`
	Change change  `json:"change"`
	Chance float64 `json:"p_value"`

	sure millis // how much of the difference cannot be an effect of the threshold for slow requests
}

type routeChange struct {
	Name string `json:"name"`
	difference
	Before *routeFigures  `json:"old"`
	After  *routeFigures  `json:"new"`
	Causes []*causeChange `json:"causes"`
}

type causeChange struct {
	Text     string `json:"text"`
	Function string `json:"function,omitempty"`
	Site     string `json:"site,omitempty"` // in the new log, if that has the cause
	Holds    string `json:"holds,omitempty"`
	difference
}

// routeRun is one route in one log.
type routeRun struct {
	*trace.RouteTally
	series *series
}

func (o *overview) runs() map[string]routeRun {
	runs := make(map[string]routeRun)
	for _, r := range o.judged.Routes {
		s := new(series)
		if row := o.traffic.find(r.Name); row != nil {
			s = &row.series
		}
		runs[r.Name] = routeRun{r.RouteTally, s}
	}
	return runs
}

func compare(old, current *overview) *comparison {
	c := &comparison{Routes: []*routeChange{}, Locks: []*lockChange{}, Input: old.Input, top: current.top}
	c.Notes = caveats(old, current)
	if !old.hasRequests || !current.hasRequests {
		c.Locks = compareLocks(old, current)
		return c
	}
	before, after := old.runs(), current.runs()
	for name, a := range before {
		if b, inBoth := after[name]; inBoth {
			c.Routes = append(c.Routes, compareRoute(a, b))
		} else {
			f := figuresOf(a.RouteTally)
			d := difference{Old: f.Mean, Change: gone, Chance: 1}
			c.Routes = append(c.Routes, &routeChange{Name: name, difference: d, Before: &f, Causes: []*causeChange{}})
		}
	}
	for name, b := range after {
		if _, inBoth := before[name]; !inBoth {
			f := figuresOf(b.RouteTally)
			d := difference{New: f.Mean, Change: added, Chance: 1}
			c.Routes = append(c.Routes, &routeChange{Name: name, difference: d, After: &f, Causes: []*causeChange{}})
		}
	}
	c.judge()
	slices.SortFunc(c.Routes, func(a, b *routeChange) int {
		return cmp.Or(cmp.Compare(a.rank(), b.rank()), cmp.Compare(b.weight(), a.weight()), cmp.Compare(a.Name, b.Name))
	})
	return c
}

func compareRoute(a, b routeRun) *routeChange {
	before, after := figuresOf(a.RouteTally), figuresOf(b.RouteTally)
	r := &routeChange{Name: a.Name, Before: &before, After: &after, Causes: []*causeChange{}}
	r.difference = difference{Old: before.Mean, New: after.Mean}
	r.test(a.series.ofTime(), b.series.ofTime(), 0)

	// Only slow requests have causes. One that drops below the threshold takes its causes out of sight,
	// though it may be hardly quicker. So what the time without a cause has gained may be any cause's.
	unseenGain := unseen(b) - unseen(a)
	causes := make(map[culpritID]*causeChange)
	note := func(side routeRun, perSide func(*causeChange) *millis) {
		for _, culprit := range slices.Backward(routes.Culprits(side.RouteTally)) {
			main := &culprit.Main.Cause
			id := culpritIDOf(main)
			c := cmp.Or(causes[id], new(causeChange))
			causes[id] = c
			c.Text, c.Function, c.Site, c.Holds = routes.Phrase(main), main.Site.Function, placeOf(main.Site), main.Holds
			*perSide(c) += perRequest(side.RouteTally, culprit.Time)
		}
	}
	note(a, func(c *causeChange) *millis { return &c.Old })
	note(b, func(c *causeChange) *millis { return &c.New })
	for id, c := range causes {
		if max(c.Old, c.New) >= r.leastForCause() {
			c.test(a.series.ofCulprit(id), b.series.ofCulprit(id), unseenGain)
			r.Causes = append(r.Causes, c)
		}
	}
	slices.SortFunc(r.Causes, func(a, b *causeChange) int {
		return cmp.Or(cmp.Compare(b.size(), a.size()), cmp.Compare(a.Text, b.Text))
	})
	return r
}

// unseen returns the time per request that has no cause.
func unseen(r routeRun) millis {
	explained := millis(routes.Explained(r.RouteTally)) * perRequest(r.RouteTally, r.SlowTime)
	return perRequest(r.RouteTally, r.Time) - explained
}

func (r *routeChange) leastForCause() millis { return leastShareOfRoute * max(r.Old, r.New) }

// test works out the chance that d is noise.
func (d *difference) test(before, after sample, unseenGain millis) {
	if d.New > d.Old {
		unseenGain = -unseenGain
	}
	d.sure = max(0, d.size()-max(0, unseenGain))
	d.Chance = chanceOf(float64(d.sure), before.estimate(float64(d.Old)), after.estimate(float64(d.New)))
}

func (d *difference) size() millis { return millis(math.Abs(float64(d.New - d.Old))) }

func (d *difference) isChange() bool { return d.Change == better || d.Change == worse }

// judge decides, given the least size that matters and the greatest chance that is significant.
func (d *difference) judge(least millis, significant float64) {
	least = max(least, leastChange*max(d.Old, d.New), nanosecond)
	switch {
	case d.size() < least:
		d.Change = same
	case d.Chance > significant || d.sure < least:
		d.Change = unsure
	case d.New < d.Old:
		d.Change = better
	default:
		d.Change = worse
	}
}

// judge decides all differences together, since some of many are large by chance.
func (c *comparison) judge() {
	inBoth := slices.DeleteFunc(slices.Clone(c.Routes), func(r *routeChange) bool { return r.Change != "" })
	var chances []float64
	for _, r := range inBoth {
		if couldMatter := len(r.Causes) > 0 || max(r.Old, r.New) >= leastRouteDifference; couldMatter {
			chances = append(chances, r.Chance)
		}
		for _, cause := range r.Causes {
			chances = append(chances, cause.Chance)
		}
	}
	significant := significantUpTo(chances)
	for _, r := range inBoth {
		least := millis(leastRouteDifference)
		for _, cause := range r.Causes {
			cause.judge(r.leastForCause(), significant)
			if cause.Change != same {
				least = 0
			}
		}
		r.judge(least, significant)
	}
}

// rank puts first what has changed, and last what has not.
func (r *routeChange) rank() int {
	changed := func(c *causeChange) bool { return c.isChange() }
	switch {
	case r.isChange() || slices.ContainsFunc(r.Causes, changed):
		return 0
	case r.Change == unsure:
		return 1
	case r.Change == same:
		return 3
	}
	return 2
}

// weight is about the time that a difference makes in a whole run.
func (r *routeChange) weight() millis {
	requests := int64(math.MaxInt64)
	for _, f := range []*routeFigures{r.Before, r.After} {
		if f != nil {
			requests = min(requests, f.Requests)
		}
	}
	return r.size() * millis(requests)
}

// caveats returns what makes two logs hard to compare.
func caveats(old, current *overview) []string {
	notes := []string{}
	a, b := old.traffic, current.traffic
	if a.threshold > 0 && b.threshold > 0 && a.threshold != b.threshold {
		notes = append(notes, "Requests were slow from "+routes.Duration(a.threshold)+" in the base, and from "+
			routes.Duration(b.threshold)+" in the new log. Only slow ones have causes.")
	}
	if a.locksOnly || b.locksOnly {
		notes = append(notes, locksOnlyRemark)
	}
	if len(old.Partial) > 0 {
		notes = append(notes, whyPartial("The totals of the base", old.Partial))
	}
	if len(current.Partial) > 0 {
		notes = append(notes, whyPartial("The totals of the new log", current.Partial))
	}
	return notes
}
