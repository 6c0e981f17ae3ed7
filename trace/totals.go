package trace

import (
	"time"

	oteltrace "go.opentelemetry.io/otel/trace"
)

// Totals counts everything since the previous Totals, including the waits that
// were too short for a record of their own, or were dropped.
type Totals struct {
	// Locks has one entry for each name. A name that is absent has no waiters.
	// Names beyond the first 256 that the observer meets are counted as "(other)".
	Locks []Tally

	Dropped []Loss

	// Final marks the Totals that ends every sink's records. An empty one begins them.
	Final bool
}

// Tally is the contention on all locks of one name.
type Tally struct {
	Name          string
	Waiting       int // right now
	Waits         Histogram
	Holds         Histogram // those that a waiter slept through
	Cancellations int64
	Sites         []SiteTally // of the holds that were long enough to blame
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

var bounds = [...]time.Duration{
	10 * time.Microsecond, 100 * time.Microsecond, 500 * time.Microsecond,
	time.Millisecond, 5 * time.Millisecond, 10 * time.Millisecond, 50 * time.Millisecond,
	100 * time.Millisecond, 500 * time.Millisecond, time.Second, 5 * time.Second, 10 * time.Second,
}

// Bounds returns the upper bounds of a [Histogram]'s buckets.
func Bounds() []time.Duration {
	copied := bounds
	return copied[:]
}

// Loss counts what was dropped for one reason.
type Loss struct {
	// Reason is "rate_limit", "queue_full", "sink_panic", or one given to
	// [Observer.CountLoss].
	Reason string
	Count  int64
	Cause  string // the latest error, if there was one
}
