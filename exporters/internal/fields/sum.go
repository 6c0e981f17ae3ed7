package fields

import (
	"math"
	"slices"
	"sort"
	"time"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/trace"
)

// Sum is what a lock.contention line says: the waits that ended in one interval, for the locks of one name.
type Sum struct {
	trace.Tally // with only its main few sites
	Interval    time.Duration

	Count         int64 // of the waits
	Waited        time.Duration
	P50, P90, P99 time.Duration

	PassedOn []trace.CauseTally // the parts of the delay of Sites that are due to other holders
	Slowest  []SlowWait

	TotalWaits int64 // of all sums so far, with this one
}

// RouteSum is what a lock.requests line says: the requests of one name that were counted in one interval.
type RouteSum struct {
	trace.RouteTally
	Interval  time.Duration
	Threshold time.Duration // from which a request was slow
	LocksOnly bool
	P50, P99  time.Duration
	Listed    []ListedCause

	// Count and Time, for each of a few periods of the interval.
	PeriodCounts []int64
	PeriodTimes  []time.Duration

	TotalRequests int64 // of all sums so far, with this one
}

// ListedCause is one of the causes of a RouteSum.
type ListedCause struct {
	trace.CauseTime
	PeriodTimes []time.Duration // of its whole culprit, if it is the first of that
}

// firstBucket returns the index of the first of the durations that any request had.
func (s *RouteSum) firstBucket() int {
	return max(0, slices.IndexFunc(s.Durations, func(n int64) bool { return n > 0 }))
}

// Total returns how many durations h has, and their sum, which does not overflow.
func Total(h trace.Histogram) (count int64, sum time.Duration) {
	for _, b := range h {
		count += b.Count
		sum += min(b.Sum, math.MaxInt64-sum)
	}
	return count, sum
}

// SlowWait is one of the longest waits of a Sum.
type SlowWait struct {
	Duration    time.Duration
	Request     oteltrace.SpanContext
	RequestName string

	// The function that is to blame, if any: the main holder, or else the cause behind that.
	Holder, Cause string
}

// WorstSitesFirst returns a copy of a tally's sites, in order of the delay that they caused.
func WorstSitesFirst(t *trace.Tally) []trace.SiteTally {
	sites := slices.Clone(t.Sites)
	sort.SliceStable(sites, func(i, j int) bool { return sites[i].DelayCaused > sites[j].DelayCaused })
	return sites
}
