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
	// Main is the largest of them that is known in full, and speaks for all. So it has no Request
	// if a good part of them worked for another route.
	Main   trace.CauseTime
	Causes []trace.CauseTime // largest first

	Share float64       // of the time of the route's slow requests, from 0 to 1
	Time  time.Duration // that share of it
}

// Key is what the causes of one culprit have in common.
type Key struct {
	Function, Holds, State string
	Behind                 bool
}

var shortOfCPU = Key{State: probe.StateProcessor}

// KeyOf returns the key of a cause's culprit.
func KeyOf(c *trace.Cause) Key {
	switch {
	case ShortOfCPU(c):
		return shortOfCPU
	case c.Site.Function == "" && c.Holds == "":
		return Key{State: c.State, Behind: c.Behind}
	}
	return Key{Function: c.Site.Function, Holds: c.Holds, Behind: c.Behind}
}

// ShortOfCPU reports whether a cause is the process's want of a processor, or its garbage collector.
func ShortOfCPU(c *trace.Cause) bool { return probe.IsShortOfCPU(c.State) }

// Culprits returns those of a route, largest first.
func Culprits(route *trace.RouteTally) []Culprit { return culpritsBy(route, KeyOf) }

func culpritsBy(route *trace.RouteTally, keyOf func(*trace.Cause) Key) (culprits []Culprit) {
	causes := append([]trace.CauseTime(nil), route.Causes...)
	sort.SliceStable(causes, func(i, j int) bool { return causes[i].Time > causes[j].Time })
	places := make(map[Key]int)
	for _, cause := range causes {
		key := keyOf(&cause.Cause)
		if _, known := places[key]; !known {
			places[key] = len(culprits)
			culprits = append(culprits, Culprit{Main: cause})
		}
		c := &culprits[places[key]]
		// A log lists many small causes as one, without their lines. One that has them says more.
		saysMore := c.Main.Site.File == "" && cause.Site.File != ""
		if saysMore && cause.State == c.Main.State {
			c.Main = cause
		}
		c.Causes = append(c.Causes, cause)
		c.Share += float64(cause.Time) / float64(max(route.Examined, 1))
		c.Time = time.Duration(c.Share * float64(route.SlowTime))
	}
	for i := range culprits {
		if c := &culprits[i]; c.worksForSeveralRoutes() {
			c.Main.Request = ""
		}
	}
	sort.SliceStable(culprits, func(i, j int) bool { return culprits[i].Share > culprits[j].Share })
	return culprits
}

func (c *Culprit) worksForSeveralRoutes() bool {
	var total, forOthers time.Duration
	for i := range c.Causes {
		cause := &c.Causes[i]
		total += cause.Time
		if cause.Request != "" && cause.Request != c.Main.Request {
			forOthers += cause.Time
		}
	}
	return forOthers > total/5
}

// suspected returns the largest of c's causes that has a suspect, or nil.
func (c *Culprit) suspected() *trace.Cause {
	for i := range c.Causes {
		if cause := &c.Causes[i].Cause; cause.Suspect.Function != "" {
			return cause
		}
	}
	return nil
}

// Explained returns the share of the time of a route's slow requests that has a cause, from 0 to 1.
func Explained(route *trace.RouteTally) float64 {
	return shareOf(route, func(*trace.Cause) bool { return true })
}

// WaitedBehind returns the time for which a route's requests stood in line behind other work. Of those that
// were not slow, only the waits for locks are known.
func WaitedBehind(route *trace.RouteTally) time.Duration {
	share := shareOf(route, func(c *trace.Cause) bool { return c.Behind })
	return time.Duration(share*float64(route.SlowTime)) + route.LockWait
}

// shareOf returns the share of the time of a route's slow requests that is due to some of its causes.
func shareOf(route *trace.RouteTally, counts func(*trace.Cause) bool) (share float64) {
	for i := range route.Causes {
		if c := &route.Causes[i]; counts(&c.Cause) {
			share += float64(c.Time) / float64(max(route.Examined, 1))
		}
	}
	return min(share, 1)
}

// Percentile returns the duration that a fraction of a route's requests stayed within, such as 0.99.
// It is at most a fifth too long, unless it reaches the requests that got stuck. Those were counted
// before they ended, and all that is known of them is the longest.
func Percentile(route *trace.RouteTally, fraction float64) time.Duration {
	wanted := int64(math.Ceil(fraction * float64(route.Count)))
	if wanted > route.Count-route.Stuck {
		return route.Longest
	}
	for i, n := range route.Durations {
		wanted -= n
		if wanted <= 0 {
			return min(trace.DurationBound(i), route.Longest)
		}
	}
	return route.Longest
}
