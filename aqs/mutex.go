package aqs

import (
	"context"
	"time"

	"github.com/lockspan/lockspan/aqs/internal/core"
	"github.com/lockspan/lockspan/aqs/internal/policy"
	"github.com/lockspan/lockspan/internal/callsite"
)

// Mutex is a replacement for [sync.Mutex], with the same guarantees: the zero
// value is unlocked, any goroutine may unlock it, it is not reentrant, an
// Unlock synchronizes before the next successful lock, and no waiter starves.
// It holds no pointer, so it may lie in memory that Go does not manage.
//
// A Mutex must not be copied after first use.
type Mutex struct{ p policy.Mutex }

// Lock locks m, waiting for as long as that takes.
func (m *Mutex) Lock() { m.p.Lock() }

// TryLock locks m if that needs no wait, and reports whether it did.
//
//go:noinline
func (m *Mutex) TryLock() bool {
	return core.Acquire(&m.p, core.By(callsite.Here()).Trying(core.Exclusive, 1)) == nil
}

// TryLockFor waits at most d to lock m, and reports whether it did.
//
//go:noinline
func (m *Mutex) TryLockFor(d time.Duration) bool {
	return core.Acquire(&m.p, core.By(callsite.Here()).Timed(core.Exclusive, 1, d)) == nil
}

// LockContext locks m unless ctx is done first. It returns nil exactly when it
// has locked m. The wait and the hold are traced under ctx's span.
//
//go:noinline
func (m *Mutex) LockContext(ctx context.Context) error {
	return core.Acquire(&m.p, core.By(callsite.Here()).Cancellable(ctx, core.Exclusive, 1))
}

// Unlock unlocks m. If m is not locked, the program stops.
func (m *Mutex) Unlock() { m.p.Unlock() }

// Inspect describes m: whether it is locked, by whom, and who is queued.
func (m *Mutex) Inspect() Snapshot { return inspect(&m.p) }

// QueueLength returns how many goroutines are queued, in constant time.
func (m *Mutex) QueueLength() int { return m.p.QueueLength() }

// SetName sets the name that spans, logs, metrics and errors use. Name the
// lock's role, not its instance: "inventory", not "inventory-4711". It may be
// called at any time. The empty name restores the inferred one.
func (m *Mutex) SetName(name string) { m.p.Identity.SetName(name) }

// SetDetail sets the detail for m alone, at any time.
func (m *Mutex) SetDetail(d Detail) { m.p.SetDetail(d.checked()) }
