package hang

import (
	"time"

	"github.com/lockspan/lockspan/internal/clock"
)

// Share is the part of one processor's time that a recurring job may take.
type Share struct {
	OneIn int

	// Burst is how much work may be done before any has to be paid for. Work is measured
	// by the wall clock, so without it one preemption would put off many cheap turns.
	Burst time.Duration

	// LongestPause, unless it is 0, overrides the share of a job that cannot wait.
	LongestPause time.Duration
}

// period returns the time of which so much work is this share.
func (s Share) period(work time.Duration) time.Duration { return time.Duration(s.OneIn) * work }

// Duty keeps a job to its [Share]: the more a turn costs, the longer until the next.
// The zero Duty allows a turn.
type Duty struct{ next clock.Instant }

// Allows reports whether the earlier turns have been paid for.
func (d *Duty) Allows(now clock.Instant) bool { return now >= d.next }

// Next returns when they will have been.
func (d *Duty) Next() clock.Instant { return d.next }

// Spend counts a turn that ends now.
func (d *Duty) Spend(began clock.Instant, share Share) {
	from := began.Add(-share.period(share.Burst))
	if d.next != 0 {
		from = max(from, d.next)
	}
	now := clock.Now()
	d.next = from.Add(share.period(now.Sub(began)))
	if share.LongestPause > 0 {
		d.next = min(d.next, now.Add(share.LongestPause))
	}
}
