package core

import (
	"math/rand/v2"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/probe"
)

// shakePoint is where a goroutine is, in the use of a lock.
type shakePoint uint64

// The points.
const (
	beforeAcquire shakePoint = iota
	afterAcquire
	afterRelease
)

const (
	// Delays are spread evenly over the magnitudes from this down, so that one goroutine
	// often stands still while the others take many steps, delays of their own included.
	longestDelay = 8 * time.Millisecond
	magnitudes   = 10

	// A sleep is never much shorter than this, so a shorter delay yields until it is over.
	shortestSleep = time.Millisecond

	// The chance of a delay starts at a half, and falls with the visits to its place. So a
	// place that is seldom reached gets its turn, and a loop is slowed by only the
	// logarithm of its length.
	visitsPerStep = 2
)

// visits has, for each place, a count below the upper half of the seed under which it was made.
var visits [1 << 12]atomic.Uint64

// shake may yield or sleep, if there is a seed. site is that of the acquire.
func shake(point shakePoint, site callsite.Mark) {
	seed := probe.ShakeSeed.Load()
	if seed == 0 {
		return
	}
	place := (uint64(site.Place())<<2 | uint64(point)) * 0x9E3779B97F4A7C15
	delay := chooseDelay(seed, place, countVisit(seed, place))
	// A bubble's clock would stand still while the lock is waited for.
	if delay >= shortestSleep && !clock.Faked(time.Now()) {
		time.Sleep(delay)
		return
	}
	for end := clock.Now().Add(delay); clock.Now() < end; {
		runtime.Gosched()
	}
}

// countVisit returns how many came before. The race detector is not shown it, or it would take all
// visitors for ordered.
func countVisit(seed, place uint64) uint32 {
	step.RaceDisable()
	defer step.RaceEnable()
	slot := &visits[place>>32%uint64(len(visits))]
	before := slot.Load()
	if before>>32 != seed>>32 {
		before = seed >> 32 << 32
	}
	slot.Store(before + 1)
	return uint32(before)
}

func chooseDelay(seed, place uint64, visit uint32) time.Duration {
	var dice rand.PCG
	dice.Seed(seed, place+uint64(visit))
	if dice.Uint64()%uint64(2+visit/visitsPerStep) != 0 {
		return 0
	}
	return longestDelay >> (dice.Uint64() % magnitudes)
}
