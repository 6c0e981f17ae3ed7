package hang

import (
	"testing"
	"time"

	"github.com/lockspan/lockspan/internal/clock"
)

func TestCostlyTurnPutsOffTheNextBeyondItsBurstAndUpToTheLongestPause(t *testing.T) {
	for _, c := range []struct {
		share        Share
		refusedUntil time.Duration
		allowedBy    time.Duration
	}{
		{Share{OneIn: 3}, 2*time.Hour - time.Minute, 3 * time.Hour},
		{Share{OneIn: 3, Burst: 2 * time.Hour}, -4 * time.Hour, 0},
		{Share{OneIn: 3, LongestPause: time.Minute}, 0, time.Minute},
	} {
		var duty Duty
		before := clock.Now()
		duty.Spend(before.Add(-time.Hour), c.share)
		if duty.Allows(before.Add(c.refusedUntil)) || !duty.Allows(clock.Now().Add(c.allowedBy)) {
			t.Errorf("%+v: after an hour's work, the next turn is in %v", c.share, duty.Next().Sub(before))
		}
	}
}
