package spans

import (
	"testing"
	"time"
)

func TestSlowRequestsComeBeforeOtherRoots(t *testing.T) {
	var r rootLimit
	now := time.Now()
	for range rootsPerSecond {
		r.allow(now, root{length: time.Minute})
	}
	for i := range 2 * rootsPerSecond {
		if got := r.allow(now, root{length: time.Second, slowRequest: true}); got != (i < rootsPerSecond) {
			t.Errorf("after long waits and %d slow requests, another is allowed: %v", i, got)
		}
	}
	if r.allow(now, root{length: time.Hour}) {
		t.Error("a wait is allowed although slow requests have used up the second")
	}
}

func TestBriefWaitsDoNotCrowdOutSlowOnes(t *testing.T) {
	var r rootLimit
	now := time.Now()
	allowed := func(n int, length time.Duration) (count int) {
		for range n {
			if r.allow(now, root{length: length}) {
				count++
			}
		}
		return count
	}
	if brief, slow, between := allowed(500, 2*time.Millisecond), allowed(500, time.Second), allowed(500, 50*time.Millisecond); brief != 10 || slow != 10 || between != 0 {
		t.Errorf("%d brief ones, %d slow ones and %d between are allowed", brief, slow, between)
	}
	if now = now.Add(time.Second); allowed(500, time.Millisecond) != 10 {
		t.Error("the next second does not begin anew")
	}
}
