package trace

import (
	"slices"
	"sort"
	"time"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/trace/internal/fact"
)

// RouteTally counts the requests of one name. A request is counted when it ends, or when it is
// first found stuck. After that it only adds to the times.
type RouteTally struct {
	Name  string
	Count int64
	Time  time.Duration // that they took in all

	// Durations[i] counts those that took up to [DurationBound](i), and longer than the bound before.
	Durations []int64

	Longest        time.Duration
	LongestRequest oteltrace.SpanContext // as for [Request.Span]

	// LockWait is the time for which those that were not slow waited for locks, pools and gates.
	LockWait time.Duration

	Slow     int64
	Stuck    int64 // of the slow ones
	SlowTime time.Duration

	// Examined is the part of SlowTime that was looked into. That is all of it, unless slow requests
	// came faster than the observer's share of a processor allows. They are then a sample.
	Examined time.Duration

	// Causes divides Examined, in no order. What they leave is unexplained.
	Causes []CauseTime
}

// CauseTime is the time that a route's slow requests lost to one cause. The cause's lines, Callers, Via,
// Depth and suspect are those of its longest part.
type CauseTime struct {
	Cause
	Time  time.Duration
	Parts int64 // of requests, that add up to Time

	Longest        time.Duration // of those parts
	LongestRequest oteltrace.SpanContext
}

// DurationBound returns the upper bound of [RouteTally].Durations[i]. The first is 100 µs, and they
// double with every fourth.
func DurationBound(i int) time.Duration { return fact.DurationBound(i) }

// maxRouteCauses bounds the causes of a RouteTally.
const maxRouteCauses = 64

// Add adds the counts of more to t, whose Name stays as it is. It changes t's lists in place, so
// begin with a RouteTally of your own, and not with a copy of a record's. Beyond 64 causes, it
// trims them to half as many.
func (t *RouteTally) Add(more *RouteTally) {
	t.Count += more.Count
	t.Time = addDurations(t.Time, more.Time)
	for len(t.Durations) < len(more.Durations) {
		t.Durations = append(t.Durations, 0)
	}
	for i, n := range more.Durations {
		t.Durations[i] += n
	}
	if more.Longest > t.Longest {
		t.Longest = more.Longest
		t.LongestRequest = more.LongestRequest
	}
	t.LockWait = addDurations(t.LockWait, more.LockWait)
	t.Slow += more.Slow
	t.Stuck += more.Stuck
	t.SlowTime = addDurations(t.SlowTime, more.SlowTime)
	t.Examined = addDurations(t.Examined, more.Examined)
	for i := range more.Causes {
		if len(t.Causes) >= maxRouteCauses {
			t.Trim(maxRouteCauses / 2)
		}
		t.addCause(&more.Causes[i])
	}
}

// Trim keeps the given number of largest causes. The others come together in a few that have no Site:
// by what was held and for which route, or else by State. It leaves Causes sorted, largest first.
func (t *RouteTally) Trim(keep int) {
	t.sortCauses()
	t.reduceBeyond(keep, (*Cause).withoutSites)
	t.reduceBeyond(keep+keep/4, (*Cause).withoutRoute)
	t.reduceBeyond(keep+keep/2, (*Cause).withoutLock)
}

// reduceBeyond reduces all causes but the first few, and sorts them again.
func (t *RouteTally) reduceBeyond(keep int, reduce func(*Cause) Cause) {
	keep = min(keep, len(t.Causes))
	small := slices.Clone(t.Causes[keep:])
	t.Causes = t.Causes[:keep]
	for i := range small {
		small[i].Cause = reduce(&small[i].Cause)
		t.addCause(&small[i])
	}
	t.sortCauses()
}

func (t *RouteTally) sortCauses() {
	sort.SliceStable(t.Causes, func(i, j int) bool { return t.Causes[i].Time > t.Causes[j].Time })
}

func (t *RouteTally) addCause(more *CauseTime) {
	for i := range t.Causes {
		c := &t.Causes[i]
		if !c.isSame(&more.Cause) {
			continue
		}
		c.Time = addDurations(c.Time, more.Time)
		c.Parts += more.Parts
		if more.Longest > c.Longest {
			c.Cause = more.Cause
			c.Longest = more.Longest
			c.LongestRequest = more.LongestRequest
		}
		return
	}
	t.Causes = append(t.Causes, *more)
}

// isSame goes by functions, so that the lines of one function make one cause.
func (c *Cause) isSame(other *Cause) bool {
	sameStart := c.Waiter.Function == other.Waiter.Function && c.Wait == other.Wait && c.Lock == other.Lock
	sameEnd := c.Site.Function == other.Site.Function && c.State == other.State && c.In == other.In
	sameRelation := c.Behind == other.Behind && c.Request == other.Request && c.Holds == other.Holds
	return sameStart && sameEnd && sameRelation
}

// withoutSites returns what is left of a cause that is too small to be named. Many small holds
// can saturate a pool, so it keeps the pool, and the route that they were for.
func (c *Cause) withoutSites() Cause {
	if c.Holds == "" {
		return c.withoutLock()
	}
	return Cause{Behind: c.Behind, Holds: c.Holds, Request: c.Request}
}

func (c *Cause) withoutRoute() Cause {
	reduced := c.withoutSites()
	reduced.Request = ""
	return reduced
}

func (c *Cause) withoutLock() Cause { return Cause{State: c.State, Behind: c.Behind} }
