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
