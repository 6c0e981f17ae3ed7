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
	idle     bool // nobody holds the lock now
}

// dropExclusive ends an exclusive hold, clears the flags in unset and sets the
// bits in set. It reports false if there is no such hold.
func (c *core) dropExclusive(unset, set uint64) (release, bool) {
	for {
		w := c.word.Load()
		if w&exclusive == 0 {
			return release{}, false
		}
		if c.word.CompareAndSwap(w, w&^(holderBits|wakeAny|unset)|set) {
			return release{mode: Exclusive, count: 1, seen: w, woken: w & wakeAny, maxDepth: 1, idle: set&holderBits == 0}, true
		}
	}
}

// droppedReader describes the release of one reader, which left the word as w.
func (c *core) droppedReader(w uint64) release {
	r := release{mode: Shared, count: 1, seen: w, maxDepth: 1, idle: w&holderBits == 0}
	if r.idle {
		r.woken = c.claimWake(w & wakeFirst)
	}
	return r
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
func (c *core) finishRelease(p policy, r release) {
	if r.seen&slowRelease == 0 {
		return
	}
	defer c.wake(r.woken) // even if a hook ends the goroutine
	c.reportReleased(p, r)
}

func (c *core) wake(flags uint64) {
	if flags&wakeFirst != 0 {
		c.side.Load().main.unparkSuccessor()
	}
	if flags&wakeReader != 0 {
		c.side.Load().readers.unparkSuccessor()
	}
}

// fatal stops the program as package sync does, with no chance to recover: the
// data that the lock guards can no longer be trusted.
func (c *core) fatal(p policy, problem string) {
	fmt.Fprintf(os.Stderr, "aqs: %s %q\n", problem, c.name(p))
	new(sync.Mutex).Unlock()
}
