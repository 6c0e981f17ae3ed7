package report

import (
	"cmp"
	"slices"
	"time"

	"github.com/lockspan/lockspan/internal/routes"
	"github.com/lockspan/lockspan/trace"
)

// traffic adds up the requests of each route.
//
// Every request is in a lock.requests line, so those are what counts, and the lock.request lines only give
// the slowest. But a process may be killed before it has summed a route's first slow requests. That route
// must not pass for healthy, so its single lines then count after all.
type traffic struct {
	table[string, routeRow]
	evicted trace.RouteTally // of the routes for which there was no room
	names   names

	// The least and the greatest duration from which requests were slow. They differ if the setting did.
	leastThreshold, threshold time.Duration

	locksOnly bool // some process could explain only its waits for locks
}

// routeRow is the requests of one name.
type routeRow struct {
	name    string
	summed  trace.RouteTally
	single  trace.RouteTally // those that had ended when they got a line of their own
	slowest slowRequests
	series  series
}

const (
	maxRoutes = 512

	// otherRoutes is the name under which a process sums its routes beyond 256.
	otherRoutes = "(other)"

	slowestOfARoute = 5
)

func newTraffic() *traffic {
	t := new(traffic)
	t.table = table[string, routeRow]{
		limit:   maxRoutes,
		weight:  func(r *routeRow) millis { return millisOf(max(r.summed.Time, r.single.Time)) },
		evicted: func(r *routeRow) { addTally(&t.evicted, r.tally()) },
	}
	return t
}

func (t *traffic) route(name []byte) *routeRow {
	kept := keep(name, maxName)
	row, _ := t.get(kept)
	row.name = kept
	return row
}

func (t *traffic) addSum(r *record) {
	row := t.route(r.actor.request)
	tally := t.names.tally(r)
	row.series.addLine(r, tally)
	addTally(&row.summed, tally)

	if threshold := duration(r.threshold); threshold > 0 {
		t.leastThreshold = min(cmp.Or(t.leastThreshold, threshold), threshold)
		t.threshold = max(t.threshold, threshold)
	}
	t.locksOnly = t.locksOnly || r.locksOnly
}

func (t *traffic) addRequest(r *record) {
	row := t.route(r.actor.request)
	request := t.names.request(r)
	row.slowest.add(request, slowestOfARoute)
	if !request.Stuck {
		addTally(&row.single, tallyOf(request))
	}
}

// addTally shortens the causes before [trace.RouteTally.Add] would, since that forgets their locks.
func addTally(sum, more *trace.RouteTally) {
	const maxCauses = 40
	sum.Add(more)
	if len(sum.Causes) > maxCauses {
		sum.Causes = routes.Shorten(sum.Causes, 12, 24)
	}
}

// isUnsummed reports whether the route has slow requests, and none that is in a sum.
func (r *routeRow) isUnsummed() bool { return r.summed.SlowTime == 0 && len(r.slowest) > 0 }

func (r *routeRow) tally() *trace.RouteTally {
	t := &trace.RouteTally{Name: r.name}
	t.Add(&r.summed)
	if r.isUnsummed() {
		addTally(t, &r.single)
		for _, request := range r.slowest {
			if request.Stuck {
				addTally(t, tallyOf(request))
			}
		}
	}
	return t
}

func (t *traffic) tallies() (all []trace.RouteTally) {
	other := trace.RouteTally{Name: otherRoutes}
	other.Add(&t.evicted)
	for _, s := range t.sorted() {
		if s.key == otherRoutes {
			addTally(&other, s.row.tally())
		} else {
			all = append(all, *s.row.tally())
		}
	}
	if other.Count > 0 || other.Time > 0 {
		all = append(all, other)
	}
	return all
}

// gaps returns the reasons why the counts of requests may be wrong, beyond those of [coverage].
func (t *traffic) gaps() []string {
	for _, s := range t.rows {
		if s.row.isUnsummed() {
			return []string{"some slow requests are in no sum, so the quick ones of that time are not counted"}
		}
	}
	return nil
}

// slowRequests has the longest few, longest first.
type slowRequests []*trace.Request

// add keeps the latest line of a request that was stuck, whatever their order.
func (list *slowRequests) add(r *trace.Request, most int) {
	i := slices.IndexFunc(*list, func(other *trace.Request) bool { return isSameRequest(r, other) })
	switch {
	case i < 0:
		*list = append(*list, r)
	case r.Duration > (*list)[i].Duration, r.Duration == (*list)[i].Duration && !r.Stuck:
		(*list)[i] = r
	}
	slices.SortFunc(*list, func(a, b *trace.Request) int {
		return cmp.Or(cmp.Compare(b.Duration, a.Duration), a.Start.Compare(b.Start))
	})
	*list = slices.Delete(*list, min(len(*list), most), len(*list))
}

// isSameRequest goes by the start as well, since a trace may have several. The observer works that out
// from the clock for each line, so it may differ a little.
func isSameRequest(a, b *trace.Request) bool {
	const clockError = time.Millisecond
	return (a.Stuck || b.Stuck) && a.Span.TraceID() == b.Span.TraceID() && a.Start.Sub(b.Start).Abs() < clockError
}
