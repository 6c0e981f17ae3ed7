package clock

import (
	"testing"
	"time"
)

func TestCostlyTurnPutsOffTheNextBeyondItsBurstAndWithinItsBounds(t *testing.T) {
	for _, c := range []struct {
		duty         DutyCycle
		refusedUntil time.Duration
		allowedBy    time.Duration
	}{
		{DutyCycle{OneIn: 3}, 2*time.Hour - time.Minute, 3 * time.Hour},
		{DutyCycle{OneIn: 3, Burst: 2 * time.Hour}, -4 * time.Hour, 0},
		{DutyCycle{OneIn: 3, MaxPause: time.Minute}, 0, time.Minute},
		{DutyCycle{OneIn: 3, MinInterval: 6 * time.Hour}, 5*time.Hour - time.Minute, 5 * time.Hour},
	} {
		before := Now()
		c.duty.Spend(before.Add(-time.Hour))
		if c.duty.Allows(before.Add(c.refusedUntil)) || !c.duty.Allows(Now().Add(c.allowedBy)) {
			t.Errorf("%+v: after an hour's work, the next turn is in %v", c.duty, c.duty.Next().Sub(before))
		}
	}
}

func TestTurnUsesUpTheBurstWhichThenRefills(t *testing.T) {
	duty := DutyCycle{OneIn: 10, Burst: 3 * time.Hour}
	if left := duty.Left(Now()); left != duty.Burst {
		t.Errorf("%v is left at first", left)
	}
	duty.Spend(Now().Add(-time.Hour))
	if left := duty.Left(Now()).Round(time.Minute); left != 2*time.Hour+6*time.Minute {
		t.Errorf("%v is left after an hour's work, which earned six minutes", left)
	}
	if left := duty.Left(Now().Add(100 * time.Hour)); left != duty.Burst {
		t.Errorf("%v is left much later", left)
	}
}
