package capture

import (
	"math/rand/v2"
	"time"

	"github.com/lockspan/lockspan/internal/clock"
)

// shortHoldSampler adds up the holds that are too short to be worth a stack each. The hold
// in which the sum passes a threshold is picked to stand for them all, so a site's chance
// of being picked is its share of the time.
type shortHoldSampler struct {
	sum       shortHolds    // since the last pick
	threshold time.Duration // drawn at random, or a regular load could beat against it; 0 at first
}

type shortHolds struct {
	start       clock.Instant
	holds       int
	held, delay time.Duration
}

// add counts a hold that caused so much delay. About once in each period of holding, it
// picks the hold, and returns the sum for which that stands.
func (s *shortHoldSampler) add(hold *segment, delay, period time.Duration) (sum shortHolds, picked bool) {
	if s.sum.holds == 0 {
		s.sum.start = hold.Start
	}
	s.sum.holds++
	s.sum.held += hold.held()
	s.sum.delay += delay
	if s.sum.held < s.threshold {
		return shortHolds{}, false
	}
	sum = s.sum
	*s = shortHoldSampler{threshold: rand.N(2*period + 1)}
	return sum, true
}
