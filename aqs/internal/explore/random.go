//go:build lockspan_explore

package explore

import (
	"math/rand/v2"
	"slices"
)

// newRandom returns the strategy for a seed, given about how many steps a race
// takes. The two kinds alternate because they find different bugs.
func newRandom(seed uint64, steps int) strategy {
	rng := rand.New(rand.NewPCG(seed, 0))
	if seed%2 == 0 {
		return &randomWalk{rng: rng, odds: 2 << rng.IntN(5)}
	}
	p := &prioritized{rng: rng}
	for range 1 + rng.IntN(6) {
		p.demotions = append(p.demotions, 1+rng.IntN(max(steps, 1)))
	}
	return p
}

// randomWalk interleaves threads finely, which suits bugs that need many
// switches close together.
type randomWalk struct {
	rng  *rand.Rand
	odds int // against a switch, at each step
}

func (r *randomWalk) mayPreempt(int) bool { return r.rng.IntN(r.odds) == 0 }

func (r *randomWalk) pick(_ int, threads []int, _ bool) int { return threads[r.rng.IntN(len(threads))] }

// prioritized is probabilistic concurrency testing (PCT): the thread with the
// highest of some random priorities runs, and at a few random steps it drops to
// the lowest. That suits bugs that need one thread to stall for a long time.
type prioritized struct {
	rng        *rand.Rand
	demotions  []int
	priorities []int // by thread
}

func (*prioritized) mayPreempt(int) bool { return true }

func (p *prioritized) pick(step int, threads []int, _ bool) int {
	for len(p.priorities) <= slices.Max(threads) {
		p.priorities = append(p.priorities, p.rng.Int())
	}
	if slices.Contains(p.demotions, step) {
		p.priorities[threads[0]] = -step
	}
	best := threads[0]
	for _, id := range threads {
		if p.priorities[id] > p.priorities[best] {
			best = id
		}
	}
	return best
}
