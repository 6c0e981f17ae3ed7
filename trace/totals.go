package trace

import (
	"time"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/trace/internal/fact"
)

// Totals counts everything since the previous Totals, including the waits that
// were too short for a record of their own, or were dropped. While nothing
// changes there are none.
type Totals struct {
	// Locks has one entry for each name. A name that is absent has no waiters.
	// Names beyond the first 256 that the observer meets are counted as "(other)".
	Locks []Tally

	// Routes has one entry for each name of a request that was counted. Names beyond the
	// first 256 are counted as "(other)".
	Routes []RouteTally

	Dropped []Loss

	// Final marks the Totals that ends every sink's records. An empty one begins them.
	Final bool
}

// Tally is the contention on all locks of one name. Its Sites say who held them, and
// [Tally.Causes] who was at the end of those holders' chains.
type Tally struct {
	Name          string
	Waiting       int // right now
	Waits         Histogram
	Holds         Histogram // those that a waiter slept through
	Cancellations int64
	Sites         []SiteTally // brief holds are sampled, in proportion to their length

	// WakeUp is the part of Waits in which the lock was free, and a waiter had been
	// woken and had yet to run. The rest was spent behind holders.
	WakeUp time.Duration

	// Longest is the longest of Waits, whether or not it had a record.
	Longest        time.Duration
	LongestRequest oteltrace.SpanContext // not valid if not known

	// Others is the delay caused from sites for which Sites had no room.
	Others time.Duration

	chains chainSample // for Causes
}

// SiteTally is the delay that holders caused from one site.
type SiteTally struct {
	Site        Site
	Holds       int64
	Longest     time.Duration
	DelayCaused time.Duration
}

// Histogram has the buckets that are not empty, shortest first.
type Histogram []Bucket

// Bucket counts the durations above the previous of [Bounds] and up to its own.
// The bucket with Index len(Bounds()) has no upper bound.
type Bucket struct {
	Index int
	Count int64
	Sum   time.Duration

	// Example is one of those durations, if any belonged to a sampled request.
	Example        time.Duration
	ExampleRequest oteltrace.SpanContext
}

// Bounds returns the upper bounds of a [Histogram]'s buckets.
func Bounds() []time.Duration {
	copied := fact.Bounds
	return copied[:]
}

// Loss counts what was dropped for one reason.
type Loss struct {
	// Reason is "rate_limit", "queue_full", "sink_panic", "overwritten", or one given to
	// [Observer.CountLoss].
	Reason string
	Count  int64
	Cause  string // the latest error, if there was one
}
