// Package clock reads the real monotonic clock, and paces work by it (limiter.go, duty.go).
//
// Package time cannot be used for that. Inside a testing/synctest bubble it reports fake time, and
// one lock may be used from inside and outside.
//
// Everything here runs on the caller's goroutine, which may be any, and starts no timer.
package clock

import (
	"math"
	"time"

	"github.com/lockspan/lockspan/internal/runtimelink"
)

// epoch and epochNanos are the moment at which the program started, by time.Now and by the runtime's
// monotonic clock.
var epoch, epochNanos = readBothClocks()

// readBothClocks reads the two clocks at one moment. A preemption between the readings would skew the
// pair, so it reads the monotonic clock on both sides to see how long they took. It accepts the first
// pair that was quick or, where the clock is always slow, the quickest of several.
func readBothClocks() (now time.Time, nanos int64) {
	const quick = 500 // nanoseconds
	const tries = 16
	quickest := int64(math.MaxInt64)
	for range tries {
		before := runtimelink.Nanotime()
		t := time.Now()
		after := runtimelink.Nanotime()
		if took := after - before; took < quickest {
			quickest = took
			now, nanos = t, after
		}
		if quickest < quick {
			break
		}
	}
	return now, nanos
}

// Instant is a moment, as the time since the program started.
type Instant time.Duration

// Now returns the present moment.
func Now() Instant { return Instant(runtimelink.Nanotime() - epochNanos) }

// At is the inverse of [Instant.Time].
func At(t time.Time) Instant { return Instant(t.Sub(epoch)) }

// Sub returns the time from earlier to i.
func (i Instant) Sub(earlier Instant) time.Duration { return time.Duration(i - earlier) }

// Add returns the moment d after i.
func (i Instant) Add(d time.Duration) Instant { return i + Instant(d) }

// Time returns i with an exact monotonic reading. Its wall reading ignores
// steps of the system clock since the program started; see [Wall].
func (i Instant) Time() time.Time { return epoch.Add(time.Duration(i)) }

// Wall converts instants to what the system clock says now. Instants that are
// converted by one Wall keep their exact distances.
type Wall struct {
	zero time.Time // the program's start, by the system clock as it is set at present
}

// NewWall reads the system clock.
func NewWall() Wall {
	now, nanos := readBothClocks()
	sinceStart := time.Duration(nanos - epochNanos)
	return Wall{zero: now.Add(-sinceStart)}
}

// Time returns i by the system clock.
func (w Wall) Time(i Instant) time.Time { return w.zero.Add(time.Duration(i)) }

// Faked reports whether now, a result of time.Now, came from a synctest
// bubble. Only those lack a monotonic reading, which is what Round(0) strips.
func Faked(now time.Time) bool {
	return now == now.Round(0) //nolint:staticcheck // Equal would ignore the monotonic reading
}
