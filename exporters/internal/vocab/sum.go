package vocab

import (
	"time"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/trace"
)

// Sum is what a lock.contention line says: the waits that ended in one interval, for the locks of one name.
type Sum struct {
	Lock     string
	Interval time.Duration

	Waits, GaveUp          int64
	Waited, WakeUp         time.Duration
	P50, P90, P99, Longest time.Duration

	Sites    []trace.SiteTally // the main few
	Others   time.Duration     // the delay from the rest
	PassedOn []PassedDelay     // the parts of the delay of Sites that are due to other holders
	Slowest  []SlowWait

	TotalWaits int64 // of all sums so far, with this one
}

// PassedDelay is delay behind the function Via that is due to the holder at the end of its chain.
type PassedDelay struct {
	Via         string
	Site        trace.Site
	Lock        string
	DelayCaused time.Duration
}

// SlowWait is one of the longest waits of a Sum.
type SlowWait struct {
	Duration    time.Duration
	Request     oteltrace.SpanContext
	RequestName string

	// The function that is to blame, if any: the main holder, or else the cause behind that.
	Holder, Cause string
}
