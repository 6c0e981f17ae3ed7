package core

import (
	"slices"
	"testing"
	"time"
)

func delays(seed uint64, n uint32) (all []time.Duration, sum time.Duration) {
	for range n {
		d := chooseDelay(seed, 1, countVisit(seed, 1))
		all, sum = append(all, d), sum+d
	}
	return all, sum
}

func TestASeedDecidesTheDelaysOfAPlace(t *testing.T) {
	first, _ := delays(1<<32, 100)
	other, _ := delays(2<<32, 100)
	again, _ := delays(1<<32, 100)
	if !slices.Equal(first, again) || slices.Equal(first, other) {
		t.Errorf("one seed gave\n%v and\n%v, and another\n%v", first, again, other)
	}
}

func TestALongLoopIsDelayedButNotForLong(t *testing.T) {
	if _, sum := delays(3<<32, 1e6); sum == 0 || sum > 200*time.Millisecond {
		t.Errorf("a million visits are delayed by %v", sum)
	}
}
