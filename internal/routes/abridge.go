package routes

import (
	"slices"
	"sort"

	"github.com/lockspan/lockspan/trace"
)

// This file shortens lists of causes. The small ones lose detail, and those that are then alike
// become one. No time is lost, so the list still adds up.

// Shorten returns a route's causes, largest first, with less of each the smaller it is. The first few stay
// whole. Up to named keep their functions, and a few more their locks.
func Shorten(causes []trace.CauseTime, whole, named int) []trace.CauseTime {
	causes = abridge(causes, whole, toCulprit)
	causes = abridge(causes, named, toKeeper)
	causes = abridge(causes, named+5, toLock)
	return abridge(causes, named+7, toState)
}

// Outline returns a request's parts with only the culprits of the largest few, and the lock or state of the next.
func Outline(parts []trace.Part, named int) (outline []trace.Part) {
	causes := make([]trace.CauseTime, len(parts))
	for i, p := range parts {
		causes[i] = trace.CauseTime{Cause: p.Cause, Time: p.Duration}
	}
	causes = abridge(causes, 0, toCulprit)
	causes = abridge(causes, named, toLock)
	for _, c := range abridge(causes, named+1, toRelation) {
		outline = append(outline, trace.Part{Cause: c.Cause, Duration: c.Time})
	}
	return outline
}

// abridge keeps the given number of largest causes, and reduces the others. It returns a new list, largest first.
func abridge(causes []trace.CauseTime, keep int, reduce func(*trace.Cause) trace.Cause) []trace.CauseTime {
	causes = slices.Clone(causes)
	sortCauses(causes)
	keep = min(keep, len(causes))
	for i := keep; i < len(causes); i++ {
		c := &causes[i]
		*c = trace.CauseTime{Cause: reduce(&c.Cause), Time: c.Time, Parts: c.Parts}
	}
	merged := trace.RouteTally{Causes: slices.Clone(causes[:keep])}
	merged.Add(&trace.RouteTally{Causes: causes[keep:]})
	sortCauses(merged.Causes)
	return merged.Causes
}

// sortCauses puts the largest first.
func sortCauses(causes []trace.CauseTime) {
	sort.SliceStable(causes, func(i, j int) bool { return causes[i].Time > causes[j].Time })
}

// toCulprit keeps who it was, what it was doing and whom it may be a victim of, without lines, or where
// the request waited.
func toCulprit(c *trace.Cause) trace.Cause {
	return trace.Cause{
		Site:    trace.Site{Function: c.Site.Function},
		State:   c.State,
		Behind:  c.Behind,
		Request: c.Request,
		Holds:   c.Holds,
		Depth:   c.Depth,
		Suspect: trace.Site{Function: c.Suspect.Function},
	}
}

// toKeeper keeps which route kept a lock, which is what matters of a pool that many small holds saturate.
func toKeeper(c *trace.Cause) trace.Cause {
	reduced := toLock(c)
	if c.Holds != "" {
		reduced.Request = c.Request
	}
	return reduced
}

// toLock keeps what was held, or else the state.
func toLock(c *trace.Cause) trace.Cause {
	if c.Holds == "" {
		return toState(c)
	}
	return trace.Cause{Behind: c.Behind, Holds: c.Holds}
}

func toState(c *trace.Cause) trace.Cause { return trace.Cause{State: c.State, Behind: c.Behind} }

// toRelation keeps only whether the request stood in line.
func toRelation(c *trace.Cause) trace.Cause { return trace.Cause{Behind: c.Behind} }
