package policy

import (
	"sync/atomic"

	"github.com/lockspan/lockspan/aqs/internal/core"
	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/aqs/internal/word"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Custom follows the program's own rules, over a state of their own. Its word records the
// exclusive holder for tracing, and decides nothing.
type Custom struct {
	core.Core
	State step.Int64

	depth, maxDepth atomic.Int32 // of the exclusive holder

	// holderMu is held while a new hold is recorded, and while a goroutine releases for another.
	// Otherwise the same holder could acquire again before that releaser has cleared it from the
	// word, and the releaser would then clear the new hold in place of the old.
	holderMu step.Mutex
}

// Rules is a Custom together with the program's functions.
type Rules interface {
	core.Policy
	RunRelease(mode core.Mode, n int64) (freed bool)
}

// Took records an exclusive hold that the rules have granted.
func (c *Custom) Took(by core.Caller) {
	c.holderMu.Lock()
	defer c.holderMu.Unlock()
	w := c.Word.Load()
	if w.Holder() == by.Goroutine {
		deepest := c.maxDepth.Load()
		depth := c.depth.Add(1)
		c.maxDepth.Store(max(deepest, depth))
		return
	}
	for !c.Word.CompareAndSwap(w, w&^word.Holders|word.HeldBy(by.Goroutine)) {
		w = c.Word.Load()
	}
	c.Site.Set(by.Site)
	c.SetDepth(1)
}

// SetDepth is for the exclusive holder.
func (c *Custom) SetDepth(depth int) {
	c.depth.Store(int32(depth))
	c.maxDepth.Store(int32(depth))
}

// Release runs the rule for a release, and returns its result.
func (c *Custom) Release(rules Rules, mode core.Mode, n int64) (freed bool) {
	holder := c.Word.Load() & word.Holders
	depth, deepest := 0, 1
	var site callsite.Packed
	if mode == core.Shared {
		freed = rules.RunRelease(mode, n)
	} else {
		site = c.Site.Get()
		deepest = int(c.maxDepth.Load())
		freed = c.releaseExclusive(rules, holder, n)
		if !freed {
			depth = max(1, int(c.depth.Add(-1)))
		}
	}
	// The release is described by the present flags, and by the holder from before it.
	flags := c.Word.Load() &^ word.Holders
	var r core.Release
	c.DescribeRelease(&r, mode, n, flags|holder, freed)
	r.Site = site
	r.Depth = depth
	r.MaxDepth = deepest
	r.Finish(rules)
	return freed
}

// releaseExclusive runs the rule and, if that ends the hold, clears holder from the word.
func (c *Custom) releaseExclusive(rules Rules, holder word.Word, n int64) bool {
	if holder.Holder() != runtimelink.Goroutine() {
		c.holderMu.Lock()
		defer c.holderMu.Unlock()
	}
	if !rules.RunRelease(core.Exclusive, n) {
		return false
	}
	// The next holder may have written the word already.
	w := c.Word.Load()
	for w&word.Holders == holder && !c.Word.CompareAndSwap(w, w&^word.Holders) {
		w = c.Word.Load()
	}
	return true
}

// Blocks cannot know: only a waiter's own goroutine may run the rules for it.
func (*Custom) Blocks(core.Mode, int64) bool { return false }

// Depth implements core.Policy.
func (c *Custom) Depth(_ int64, mode core.Mode) int {
	if mode == core.Shared {
		return 1
	}
	return max(1, int(c.depth.Load()))
}

// Describe implements core.Policy.
func (c *Custom) Describe(s core.State) core.State {
	if s.Holder != 0 {
		s.Depth = c.Depth(s.Holder, core.Exclusive)
		s.MaxDepth = max(s.Depth, int(c.maxDepth.Load()))
	}
	// Shared holds cannot be counted, but a sleeping waiter is evidence of some.
	if !s.Locked && s.QueueLength > 0 {
		s.Locked = c.Word.Load().Has(word.WakeFirst)
	}
	return s
}
