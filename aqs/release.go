package aqs

import (
	"fmt"
	"os"
	"sync"
)

// release describes a change of state that has been made, and what is left to
// do about it.
type release struct {
	mode     Mode
	count    int64
	seen     uint64 // the word that it found
	woken    uint64 // wake flags that it cleared
	depth    int    // holds that the goroutine still has
	maxDepth int

	// handle is set if seen has a flag that needs it. A lock reads it before
	// releasing, since afterwards its next holder may overwrite it.
	handle *Handle
}

// dropExclusive ends an exclusive hold, clears the flags in unset and sets the
// bits in set. It reports false if there is no such hold.
func (c *core) dropExclusive(unset, set uint64) (release, bool) {
	if set&holderBits == 0 {
		unset |= noted
	}
	for {
		w := c.word.Load()
		if w&exclusive == 0 {
			return release{}, false
		}
		h := c.handleFor(w)
		if c.word.CompareAndSwap(w, w&^(holderBits|wakeAny|unset)|set) {
			return release{mode: Exclusive, count: 1, seen: w, woken: w & wakeAny, maxDepth: 1, handle: h}, true
		}
	}
}

// changed describes a release that left the word alone, and after which that read
// w. If freed, a waiter might now succeed.
func (c *core) changed(mode Mode, count int64, w uint64, freed bool) release {
	r := release{mode: mode, count: count, seen: w, maxDepth: 1}
	if freed {
		r.woken = c.claimWake(w & wakeFirst)
	}
	r.handle = c.handleFor(w)
	return r
}

func (c *core) handleFor(w uint64) *Handle {
	if w&(wakeAny|verbose) == 0 {
		return nil
	}
	return c.side.Load()
}

// claimWake is the releaser's half of the wake-up handshake. It clears the wake
// flags in seen, and returns those whose waiters the caller must now wake.
func (c *core) claimWake(seen uint64) uint64 {
	flags := seen & wakeAny
	if flags == 0 {
		return 0
	}
	return c.word.And(^flags) & flags
}

// finishRelease tells hooks and then wakes waiters, so that a waiter's events
// come after the release that it waited for.
func (c *core) finishRelease(p policy, r *release) {
	if r.seen&slowRelease == 0 {
		return
	}
	defer r.handle.wake(r.woken) // even if a hook ends the goroutine
	c.reportReleased(p, r)
}

// wake accepts a nil handle: a flag can outlast its waiter, and the lock too.
func (h *Handle) wake(flags uint64) {
	if h == nil {
		return
	}
	if flags&wakeFirst != 0 {
		h.main.unparkSuccessor()
	}
	if flags&wakeReader != 0 {
		h.readers.unparkSuccessor()
	}
}

// fatal stops the program as package sync does, with no chance to recover: the
// data that the lock guards can no longer be trusted.
func (c *core) fatal(p policy, problem string) {
	fmt.Fprintf(os.Stderr, "aqs: %s %q\n", problem, c.name(p))
	new(sync.Mutex).Unlock()
}
