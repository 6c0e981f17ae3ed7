// Package clock reads the real monotonic clock. Package time cannot: inside a
// testing/synctest bubble it reports fake time, and one lock may be used from
// inside and outside.
package clock

import (
	"math"
	"time"

	"github.com/lockspan/lockspan/internal/runtimelink"
)

var epoch, epochNanos = readBoth()

// readBoth reads the two clocks at one moment. A preemption between them would
// skew the pair, so it takes a reading that was visibly quick, or where the clock is
// always slow, the quickest of several.
func readBoth() (now time.Time, nanos int64) {
	const quick, tries = 500, 16
	least := int64(math.MaxInt64)
	for i := 0; i < tries && least >= quick; i++ {
		before := runtimelink.Nanotime()
		t := time.Now()
		if after := runtimelink.Nanotime(); after-before < least {
			now, nanos, least = t, after, after-before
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
type Wall struct{ zero time.Time }

// NewWall reads the system clock.
func NewWall() Wall {
	now, nanos := readBoth()
	return Wall{now.Add(time.Duration(epochNanos - nanos))}
}

// Time returns i by the system clock.
func (w Wall) Time(i Instant) time.Time { return w.zero.Add(time.Duration(i)) }

// Faked reports whether now, a result of time.Now, came from a synctest
// bubble. Only those lack a monotonic reading.
func Faked(now time.Time) bool {
	return now == now.Round(0) //nolint:staticcheck // Equal would ignore the monotonic reading
}
