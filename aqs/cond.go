package aqs

import (
	"context"
	"math"
	"sync"
	"time"

	"github.com/lockspan/lockspan/aqs/internal/core"
	"github.com/lockspan/lockspan/internal/callsite"
)

// Cond is a replacement for [sync.Cond], over any Locker. A lock may have
// several. As with sync.Cond, a wait ends only after a Signal or Broadcast (or
// its own time limit), the signaller need not hold L, and the caller should
// test its condition in a loop.
//
// Over a reentrant lock, a wait gives up all of the caller's holds and restores
// them before it returns. While an exclusive lock of this package is held,
// a signal moves the waiter to the lock's queue without waking it, so Broadcast
// causes no stampede.
//
// A Cond must not be copied after first use.
type Cond struct {
	// L is held while the condition is read or changed.
	L sync.Locker

	condition core.Condition
}

// NewCond returns a Cond over l.
func NewCond(l sync.Locker) *Cond { return &Cond{L: l} }

// Wait unlocks c.L, sleeps until it is signalled, and locks c.L again.
//
//go:noinline
func (c *Cond) Wait() { _ = c.await(core.By(callsite.Here()).Blocking(core.Exclusive, 1)) }

// WaitFor is Wait with a time limit, and reports whether it was signalled. It
// always returns holding c.L, which may take longer than d.
//
//go:noinline
func (c *Cond) WaitFor(d time.Duration) bool {
	return c.await(core.By(callsite.Here()).Timed(core.Exclusive, 1, d)) == nil
}

// WaitContext is Wait until ctx is done. It always returns holding c.L. It
// returns nil exactly when it has consumed a signal, so none is lost to a
// waiter that gives up.
//
//go:noinline
func (c *Cond) WaitContext(ctx context.Context) error {
	return c.await(core.By(callsite.Here()).Cancellable(ctx, core.Exclusive, 1))
}

func (c *Cond) await(r *core.Request) error {
	c.condition.CheckCopy()
	lock := idleCondLocks.Get().(*condLock)
	*lock = condLockOf(&c.L)
	err := c.condition.Await(r, lock)
	*lock = condLock{}
	idleCondLocks.Put(lock)
	return err
}

// Signal wakes the goroutine that has waited longest, if any.
func (c *Cond) Signal() { c.condition.Signal(1) }

// Broadcast wakes all waiting goroutines.
func (c *Cond) Broadcast() { c.condition.Signal(math.MaxInt) }

// SetName sets the name that spans, logs and errors use.
func (c *Cond) SetName(name string) { c.condition.Identity.SetName(name) }

// SetDetail sets the detail for this Cond alone, at any time.
func (c *Cond) SetDetail(d Detail) { c.condition.SetDetail(d.checked()) }

// QueueLength returns how many goroutines are waiting for a signal.
func (c *Cond) QueueLength() int { return c.condition.WaitQueueLength() }
