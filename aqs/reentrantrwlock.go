package aqs

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/lockspan/lockspan/aqs/internal/core"
	"github.com/lockspan/lockspan/aqs/internal/policy"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// ErrUpgrade is the failure of a goroutine that asks for a write lock while it
// holds only the read lock. Waiting could never succeed.
var ErrUpgrade = errors.New("cannot upgrade a read lock to a write lock: call RUnlock first")

// ReentrantRWLock is a read-write lock that its holders may lock again. A
// reader re-enters even if a writer is queued. A writer may also take the read
// lock, and downgrades by then giving up the write lock. A reader cannot
// upgrade: see [ErrUpgrade].
//
// Holds belong to the goroutine that took them. Giving up a hold that the
// caller does not have panics and leaves the lock as it was.
//
// The zero value is unlocked and non-fair: newcomers may overtake a waiter for
// about a millisecond, except that a reader waits behind a writer that is first
// in the queue. A ReentrantRWLock must not be copied after first use.
type ReentrantRWLock struct{ p policy.ReentrantRW }

// NewFairReentrantRWLock returns a lock that is granted in order of arrival.
// Readers that are next to each other in the queue hold it together.
func NewFairReentrantRWLock() *ReentrantRWLock {
	l := new(ReentrantRWLock)
	l.p.Fair = true
	return l
}

// Lock takes or re-enters the write lock. It panics with [ErrUpgrade] if the
// caller holds only the read lock.
//
//go:noinline
func (l *ReentrantRWLock) Lock() {
	if err := l.write(core.By(callsite.Here()).Blocking(core.Exclusive, 1)); err != nil {
		panic(err)
	}
}

// TryLock takes the write lock if that needs no wait, and reports whether it
// did. It may overtake the queue even if l is fair.
//
//go:noinline
func (l *ReentrantRWLock) TryLock() bool {
	return l.write(core.By(callsite.Here()).Trying(core.Exclusive, 1)) == nil
}

// TryLockFor waits at most d for the write lock, and reports whether it took
// it. An upgrade fails at once.
//
//go:noinline
func (l *ReentrantRWLock) TryLockFor(d time.Duration) bool {
	return l.write(core.By(callsite.Here()).Timed(core.Exclusive, 1, d)) == nil
}

// LockContext takes the write lock unless ctx is done first. It returns nil
// exactly when it has added a hold. An upgrade fails at once with [ErrUpgrade].
//
//go:noinline
func (l *ReentrantRWLock) LockContext(ctx context.Context) error {
	return l.write(core.By(callsite.Here()).Cancellable(ctx, core.Exclusive, 1))
}

// Unlock gives up one of the caller's write holds. It panics if there is none.
func (l *ReentrantRWLock) Unlock() { l.p.Unlock() }

// RLock takes or re-enters the read lock.
//
//go:noinline
func (l *ReentrantRWLock) RLock() {
	core.Lock(&l.p, core.By(callsite.Here()), core.Shared, 1)
}

// TryRLock takes the read lock if that needs no wait, and reports whether it
// did. It may overtake the queue even if l is fair.
//
//go:noinline
func (l *ReentrantRWLock) TryRLock() bool {
	return core.Acquire(&l.p, core.By(callsite.Here()).Trying(core.Shared, 1)) == nil
}

// TryRLockFor waits at most d for the read lock, and reports whether it took it.
//
//go:noinline
func (l *ReentrantRWLock) TryRLockFor(d time.Duration) bool {
	return core.Acquire(&l.p, core.By(callsite.Here()).Timed(core.Shared, 1, d)) == nil
}

// RLockContext takes the read lock unless ctx is done first. It returns nil
// exactly when it has added a hold.
//
//go:noinline
func (l *ReentrantRWLock) RLockContext(ctx context.Context) error {
	return core.Acquire(&l.p, core.By(callsite.Here()).Cancellable(ctx, core.Shared, 1))
}

// RUnlock gives up one of the caller's read holds. It panics if there is none.
func (l *ReentrantRWLock) RUnlock() { l.p.RUnlock() }

// RLocker returns a Locker whose Lock and Unlock call RLock and RUnlock.
func (l *ReentrantRWLock) RLocker() sync.Locker { return (*reentrantReadLocker)(l) }

// HoldCount returns how many times the calling goroutine holds the write lock.
func (l *ReentrantRWLock) HoldCount() int { return l.p.HoldCount() }

// ReadHoldCount returns how many times the calling goroutine holds the read lock.
func (l *ReentrantRWLock) ReadHoldCount() int { return int(l.p.Reads.Of(runtimelink.Goroutine())) }

// Inspect describes l. Its SharedHolds counts goroutines, not re-entries, and
// leaves out the writer's own reads.
func (l *ReentrantRWLock) Inspect() Snapshot { return inspect(&l.p) }

// QueueLength returns how many goroutines are queued, in constant time.
func (l *ReentrantRWLock) QueueLength() int { return l.p.QueueLength() }

// SetName is like [Mutex.SetName].
func (l *ReentrantRWLock) SetName(name string) { l.p.Identity.SetName(name) }

// SetDetail sets the detail for l alone, at any time.
func (l *ReentrantRWLock) SetDetail(d Detail) { l.p.SetDetail(d.checked()) }

// write acquires the write lock, unless that would be an upgrade.
func (l *ReentrantRWLock) write(r *core.Request) error {
	if l.p.Word.Load().Readers() > 0 && l.p.Reads.Of(r.Goroutine) > 0 {
		return fmt.Errorf("aqs: %s %q: %w", l.p.Kind(), core.Name(&l.p), ErrUpgrade)
	}
	return core.Acquire(&l.p, r)
}

type reentrantReadLocker ReentrantRWLock

func (r *reentrantReadLocker) Lock()          { (*ReentrantRWLock)(r).RLock() }
func (r *reentrantReadLocker) Unlock()        { (*ReentrantRWLock)(r).RUnlock() }
func (r *reentrantReadLocker) HoldCount() int { return (*ReentrantRWLock)(r).ReadHoldCount() }
