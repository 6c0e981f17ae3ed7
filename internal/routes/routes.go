// Package routes ranks the causes of slow requests, and puts them in words. The console log, the spans,
// the live page and "lockspan report" all ask here, so that they name the same culprit in the same way.
//
// It is arithmetic on records. It has no state, and runs on its caller's goroutine.
package routes

import (
	"math"
	"sort"
	"time"

	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace"
)

// Culprit is the causes of one route that come down to the same code, whatever that was doing.
type Culprit struct {
	// Main is the largest of them, and speaks for all.
	Main   trace.CauseTime
	Causes []trace.CauseTime // largest first

	Share float64       // of the time of the route's slow requests, from 0 to 1
	Time  time.Duration // that share of it
}

// culpritKey is what the causes of one culprit have in common.
type culpritKey struct {
	function, holds, state string
	behind                 bool
}

func keyOf(c *trace.Cause) culpritKey {
	switch {
	case ShortOfCPU(c):
		return culpritKey{state: probe.StateProcessor}
	case c.Site.Function == "":
		return culpritKey{holds: c.Holds, state: c.State, behind: c.Behind}
	}
	return culpritKey{function: c.Site.Function, holds: c.Holds, behind: c.Behind}
}

// ShortOfCPU reports whether a cause is the process's want of a processor, or its garbage collector.
func ShortOfCPU(c *trace.Cause) bool {
	return c.State == probe.StateProcessor || c.State == probe.StateGC
}

// Culprits returns those of a route, largest first.
func Culprits(route *trace.RouteTally) (culprits []Culprit) {
	causes := append([]trace.CauseTime(nil), route.Causes...)
	sort.SliceStable(causes, func(i, j int) bool { return causes[i].Time > causes[j].Time })
	places := make(map[culpritKey]int)
	for _, cause := range causes {
		key := keyOf(&cause.Cause)
		if _, known := places[key]; !known {
			places[key] = len(culprits)
			culprits = append(culprits, Culprit{Main: cause})
		}
		c := &culprits[places[key]]
		c.Causes = append(c.Causes, cause)
		c.Share += float64(cause.Time) / float64(max(route.Examined, 1))
		c.Time = time.Duration(c.Share * float64(route.SlowTime))
	}
	sort.SliceStable(culprits, func(i, j int) bool { return culprits[i].Share > culprits[j].Share })
	return culprits
}

// Percentile returns the duration that a fraction of a route's requests stayed within, such as 0.99.
// It is at most a fifth too long.
func Percentile(route *trace.RouteTally, fraction float64) time.Duration {
	wanted := int64(math.Ceil(fraction * float64(route.Count)))
	for i, n := range route.Durations {
		wanted -= n
		if wanted <= 0 {
			return min(trace.DurationBound(i), route.Longest)
		}
	}
	return route.Longest
}
