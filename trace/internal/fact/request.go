package fact

import (
	"math"
	"time"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/follow"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Request is a request that has ended, or else is stuck.
type Request struct {
	Interval
	Timed    *follow.Timed
	Timeline runtimelink.Handle // its goroutine's latest interval, or 0 if that has to be looked for
	Stuck    bool

	// Counted is how much of its beginning is in the tallies already, since it has been stuck.
	Counted time.Duration
}

// KeptWait is a long wait for a lock, as it is kept for a while under its goroutine.
type KeptWait struct {
	HolderWait
	Shares [MaxShares]SiteShare // the largest, in order; an unused one has no Who
	WakeUp float64              // the part of the wait in which the lock was free
	GaveUp bool

	// Unnamed is the request of one of a gate's holds that Shares leaves out, drawn by its share. It says
	// little of one wait, but over many it says for which routes a pool is kept. It may be nil.
	Unnamed *follow.Timed
}

// MaxShares is how many sites a KeptWait names.
const MaxShares = 4

// SiteShare is the part of a wait that the holders with one stack caused.
type SiteShare struct {
	Interval         // of the largest hold, which stands for them all
	Who      *Holder // its holder
	Part     float64 // of the wait, from 0 to 1
	Sole     bool    // nobody else held the lock at any time in Interval

	// Other is one more hold of a Sole share. It stands for the rest, since the largest is often
	// the one in which something unusual happened.
	Other    Interval
	OtherWho *Holder // nil if there is none
}

// RouteTally counts the requests of one name, between two visits of the collector. Its fields are
// those of a trace.RouteTally.
type RouteTally struct {
	Count, Slow, Stuck       int64
	Time, SlowTime, LockWait time.Duration
	Durations                []int64
	Longest                  time.Duration
	LongestRequest           oteltrace.SpanContext
}

// The bounds of a route's durations begin at 100 µs, and double with every fourth.
const (
	firstDurationBound = 100 * time.Microsecond
	boundsPerDoubling  = 4
)

// DurationBound returns the upper bound of Durations[i].
func DurationBound(i int) time.Duration {
	return time.Duration(float64(firstDurationBound) * math.Exp2(float64(i)/boundsPerDoubling))
}

// CountDuration counts one request.
func (t *RouteTally) CountDuration(d time.Duration) {
	i := 0
	if d > firstDurationBound {
		i = int(math.Ceil(boundsPerDoubling * math.Log2(float64(d)/float64(firstDurationBound))))
	}
	if missing := i + 1 - len(t.Durations); missing > 0 {
		t.Durations = append(t.Durations, make([]int64, missing)...)
	}
	t.Durations[i]++
	t.Count++
}
