package aqs

import (
	"context"
	"sync"
	"time"

	"github.com/lockspan/lockspan/aqs/internal/core"
	"github.com/lockspan/lockspan/aqs/internal/policy"
	"github.com/lockspan/lockspan/internal/callsite"
)

// RWMutex is a replacement for [sync.RWMutex], with the same guarantees. The
// zero value is unlocked, and any goroutine may unlock it. A waiting writer
// blocks new readers, so read locks must not be nested; readers that are
// waiting when a writer unlocks go before the next writer.
//
// An RWMutex must not be copied after first use.
type RWMutex struct{ p policy.RWMutex }

// Lock locks rw for writing, waiting for as long as that takes.
func (rw *RWMutex) Lock() { rw.p.Lock() }

// TryLock locks rw for writing if that needs no wait, and reports whether it did.
//
//go:noinline
func (rw *RWMutex) TryLock() bool {
	return core.Acquire(&rw.p, core.By(callsite.Here()).Trying(core.Exclusive, 1)) == nil
}

// TryLockFor waits at most d to lock rw for writing, and reports whether it did.
//
//go:noinline
func (rw *RWMutex) TryLockFor(d time.Duration) bool {
	return core.Acquire(&rw.p, core.By(callsite.Here()).Timed(core.Exclusive, 1, d)) == nil
}

// LockContext locks rw for writing unless ctx is done first. It returns nil
// exactly when it has locked rw.
//
//go:noinline
func (rw *RWMutex) LockContext(ctx context.Context) error {
	return core.Acquire(&rw.p, core.By(callsite.Here()).Cancellable(ctx, core.Exclusive, 1))
}

// Unlock gives up the write lock. If there is none, the program stops.
func (rw *RWMutex) Unlock() { rw.p.Unlock() }

// RLock locks rw for reading, waiting for as long as that takes.
func (rw *RWMutex) RLock() { rw.p.RLock() }

// TryRLock locks rw for reading if that needs no wait, and reports whether it did.
//
//go:noinline
func (rw *RWMutex) TryRLock() bool {
	return core.Acquire(&rw.p, core.By(callsite.Here()).Trying(core.Shared, 1)) == nil
}

// TryRLockFor waits at most d to lock rw for reading, and reports whether it did.
//
//go:noinline
func (rw *RWMutex) TryRLockFor(d time.Duration) bool {
	return core.Acquire(&rw.p, core.By(callsite.Here()).Timed(core.Shared, 1, d)) == nil
}

// RLockContext locks rw for reading unless ctx is done first. It returns nil
// exactly when it has locked rw.
//
//go:noinline
func (rw *RWMutex) RLockContext(ctx context.Context) error {
	return core.Acquire(&rw.p, core.By(callsite.Here()).Cancellable(ctx, core.Shared, 1))
}

// RUnlock gives up one read lock. If there is none, the program stops.
func (rw *RWMutex) RUnlock() { rw.p.RUnlock() }

// RLocker returns a Locker whose Lock and Unlock call RLock and RUnlock.
func (rw *RWMutex) RLocker() sync.Locker { return (*readLocker)(rw) }

// Inspect describes rw: who holds it, and who is queued.
func (rw *RWMutex) Inspect() Snapshot { return inspect(&rw.p) }

// QueueLength returns how many goroutines are queued, in constant time.
func (rw *RWMutex) QueueLength() int { return rw.p.QueueLength() }

// SetName is like [Mutex.SetName].
func (rw *RWMutex) SetName(name string) { rw.p.Identity.SetName(name) }

// SetDetail sets the detail for rw alone, at any time.
func (rw *RWMutex) SetDetail(d Detail) { rw.p.SetDetail(d.checked()) }

type readLocker RWMutex

func (r *readLocker) Lock()   { (*RWMutex)(r).RLock() }
func (r *readLocker) Unlock() { (*RWMutex)(r).RUnlock() }
