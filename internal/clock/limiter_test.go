package clock

import (
	"testing"
	"time"
)

func TestLimiterPaysOffADebtBeforeItAllowsMore(t *testing.T) {
	var l Limiter
	l.Init(10, 10)
	l.Spend(0, 15)
	if left := l.Left(0); left != -0.5 {
		t.Errorf("%v is left after spending one and a half bursts", left)
	}
	if l.Allow(Instant(599 * time.Millisecond)) {
		t.Error("a token was given before it was earned")
	}
	if !l.Allow(Instant(600 * time.Millisecond)) {
		t.Error("a token that was earned was refused")
	}
	if left := l.Left(Instant(time.Hour)); left != 1 {
		t.Errorf("%v is left after an hour", left)
	}
}

func TestLimiterKeepsAReserve(t *testing.T) {
	var l Limiter
	l.Init(10, 10)
	allowed := 0
	for l.AllowLeaving(0, 3) {
		allowed++
	}
	if allowed != 7 {
		t.Errorf("%d of 10 tokens were given with a reserve of 3", allowed)
	}
}
