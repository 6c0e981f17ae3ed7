package core

import (
	"math"
	"math/rand/v2"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/probe"
)

// This file is the shaker. When asked to, it delays goroutines at random around their locks, so that
// a rare interleaving of a test comes up within a few runs. A place is a call site and a point.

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

// visits counts the visits to each place, in the low half of a word. The high half is that of the
// seed, so a new seed starts the count again.
var visits [1 << 12]atomic.Uint64

// shake may yield or sleep, if there is a seed. site is that of the acquire.
func shake(point shakePoint, site callsite.Packed) {
	seed := probe.ShakeSeed.Load()
	if seed == 0 {
		return
	}
	place := step.Hash(uint64(site.WithoutRequestSeq())<<2 | uint64(point))
	delay := chooseDelay(seed, place, countVisit(seed, place))
	// In a synctest bubble a sleep might never end: the clock stands still while the lock is waited for.
	if delay >= shortestSleep && !clock.Faked(time.Now()) {
		time.Sleep(delay)
		return
	}
	for end := clock.Now().Add(delay); clock.Now() < end; {
		runtime.Gosched()
	}
}

// countVisit returns how many visits came before. The race detector is not shown the counter, or
// it would take all visitors for ordered.
func countVisit(seed, place uint64) uint32 {
	step.RaceDisable()
	defer step.RaceEnable()
	slot := &visits[(place>>32)%uint64(len(visits))]
	before := slot.Load()
	if before>>32 != seed>>32 {
		before = seed &^ math.MaxUint32
	}
	slot.Store(before + 1)
	return uint32(before)
}

// chooseDelay depends only on its arguments, so that a seed repeats its delays.
func chooseDelay(seed, place uint64, visit uint32) time.Duration {
	var dice rand.PCG
	dice.Seed(seed, place+uint64(visit))
	if dice.Uint64()%uint64(2+visit/visitsPerStep) != 0 {
		return 0
	}
	return longestDelay >> (dice.Uint64() % magnitudes)
}
