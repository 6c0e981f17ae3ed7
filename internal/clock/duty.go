package clock

import "time"

// DutyCycle keeps a recurring job to a share of one processor's time: the more a turn
// costs, the longer until the next. It allows the first turn. It is for one goroutine at a time.
type DutyCycle struct {
	// OneIn is the share: 50 means 2%.
	OneIn int

	// Burst is how much work may be done before any has to be paid for. Work is measured
	// by the wall clock, so without it one preemption would put off many cheap turns.
	Burst time.Duration

	// MinInterval is the least time from the start of one turn to that of the next.
	MinInterval time.Duration

	// MaxPause, unless it is 0, overrides the share of a job that cannot wait.
	MaxPause time.Duration

	paidAt Instant // when the turns so far will have been paid for; 0 before the first
}

// Allows reports whether the earlier turns have been paid for.
func (d *DutyCycle) Allows(now Instant) bool { return now >= d.paidAt }

// Next returns when they will have been.
func (d *DutyCycle) Next() Instant { return d.paidAt }

// Left returns how much of the burst remains. It is negative while no turn is allowed.
func (d *DutyCycle) Left(now Instant) time.Duration {
	return now.Sub(d.paidUpTo(now)) / time.Duration(d.OneIn)
}

// Spend counts a turn that ends now.
func (d *DutyCycle) Spend(began Instant) {
	now := Now()
	d.paidAt = d.paidUpTo(began).Add(d.timeToEarn(now.Sub(began)))
	if d.MinInterval > 0 {
		d.paidAt = max(d.paidAt, began.Add(d.MinInterval))
	}
	if d.MaxPause > 0 {
		d.paidAt = min(d.paidAt, now.Add(d.MaxPause))
	}
}

// paidUpTo returns the moment from which the job has been saving. It can save up one burst at most.
func (d *DutyCycle) paidUpTo(now Instant) Instant {
	earliest := now.Add(-d.timeToEarn(d.Burst))
	if d.paidAt == 0 {
		return earliest
	}
	return max(earliest, d.paidAt)
}

func (d *DutyCycle) timeToEarn(work time.Duration) time.Duration {
	return time.Duration(d.OneIn) * work
}
