package routes

import (
	"cmp"
	"sort"
	"strings"

	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace"
)

// Route is a route's tally, with what follows from it.
type Route struct {
	*trace.RouteTally
	Culprits []Culprit

	// Idles means that nearly all its requests are slow, and that nothing was seen to hold them up.
	// A long poll is like that, and its time says nothing of how much it matters.
	Idles bool
}

// nearlyAll is the share of requests, and of their time, that it takes for a route to idle.
const nearlyAll = 0.9

// Rank returns the routes in the order in which to show them: by the time of their slow requests, but
// with those that idle after the others, and last those with no slow request, busiest first.
func Rank(tallies []trace.RouteTally) []Route {
	ranked := make([]Route, len(tallies))
	for i := range tallies {
		t := &tallies[i]
		ranked[i] = Route{RouteTally: t, Culprits: Culprits(t), Idles: idles(t)}
	}
	sort.Slice(ranked, func(i, j int) bool {
		a, b := &ranked[i], &ranked[j]
		order := cmp.Or(
			cmp.Compare(a.tier(), b.tier()),
			cmp.Compare(b.SlowTime, a.SlowTime),
			cmp.Compare(b.Count, a.Count),
			cmp.Compare(a.Name, b.Name),
		)
		return order < 0
	})
	return ranked
}

func (r *Route) tier() int {
	switch {
	case r.SlowTime == 0:
		return 2
	case r.Idles:
		return 1
	}
	return 0
}

func idles(t *trace.RouteTally) bool { return isAlwaysSlow(t) && shareOf(t, holdsUp) <= 1-nearlyAll }

// isAlwaysSlow is true of a route that may be slow by design: a long poll, an upload, an export.
func isAlwaysSlow(t *trace.RouteTally) bool {
	mostAreSlow := float64(t.Slow) >= nearlyAll*float64(t.Count)
	// A poll that often finds news at once has many quick requests, but they take none of its time.
	slowTakeTheTime := 2*t.Slow >= t.Count && float64(t.SlowTime) >= nearlyAll*float64(t.Time)
	return t.SlowTime > 0 && (mostAreSlow || slowTakeTheTime)
}

// holdsUp is false if the request only waited for news or for a time, and so did whoever woke it.
// A wait inside a library, such as a rate limiter, is not the handler's own choice.
func holdsUp(c *trace.Cause) bool {
	inLibrary := c.In != "" && !strings.HasPrefix(c.In, "time.") && !strings.HasPrefix(c.In, "sync.")
	if c.Behind || c.Holds != "" || inLibrary {
		return true
	}
	switch c.State {
	case probe.StateSelect, probe.StateChannel, probe.StateCond, probe.StateTimer:
		return false
	}
	return true
}
