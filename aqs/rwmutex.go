package aqs

import (
	"context"
	"sync"
	"time"

	"github.com/lockspan/lockspan/internal/goroutine"
)

// RWMutex is a replacement for [sync.RWMutex], with the same guarantees. The
// zero value is unlocked, and any goroutine may unlock it. A waiting writer
// blocks new readers, so read locks must not be nested; readers that are
// waiting when a writer unlocks go before the next writer.
//
// An RWMutex must not be copied after first use.
type RWMutex struct{ core }

// Lock locks rw for writing, waiting for as long as that takes.
func (rw *RWMutex) Lock() {
	if detour.Load() || !rw.word.CompareAndSwap(0, heldBy(goroutine.UncheckedID())) {
		rw.lock(rw, Exclusive, 1)
	}
	rw.raceWriteLocked()
}

// TryLock locks rw for writing if that needs no wait, and reports whether it did.
func (rw *RWMutex) TryLock() bool { return rw.acquire(rw, trying(Exclusive, 1)) == nil }

// TryLockFor waits at most d to lock rw for writing, and reports whether it did.
func (rw *RWMutex) TryLockFor(d time.Duration) bool {
	return rw.acquire(rw, timed(Exclusive, 1, d)) == nil
}

// LockContext locks rw for writing unless ctx is done first. It returns nil
// exactly when it has locked rw.
func (rw *RWMutex) LockContext(ctx context.Context) error {
	return rw.acquire(rw, cancellable(ctx, Exclusive, 1))
}

// Unlock gives up the write lock. If there is none, the program stops.
func (rw *RWMutex) Unlock() {
	w := rw.word.Load()
	if w&(exclusive|slowRelease|writerWaiting) != exclusive || rw.readersQueued() || !rw.word.CompareAndSwap(w, w&^holderBits) {
		rw.unlockSlow()
	}
}

// RLock locks rw for reading, waiting for as long as that takes.
func (rw *RWMutex) RLock() {
	// Guessing that the lock is free saves fetching its cache line twice, once to
	// read and once to write, even when the guess is wrong.
	if detour.Load() || !rw.addReader(0) && !rw.takeShared(writerWaiting|slowRelease) {
		rw.lock(rw, Shared, 1)
	}
}

// TryRLock locks rw for reading if that needs no wait, and reports whether it did.
func (rw *RWMutex) TryRLock() bool { return rw.acquire(rw, trying(Shared, 1)) == nil }

// TryRLockFor waits at most d to lock rw for reading, and reports whether it did.
func (rw *RWMutex) TryRLockFor(d time.Duration) bool {
	return rw.acquire(rw, timed(Shared, 1, d)) == nil
}

// RLockContext locks rw for reading unless ctx is done first. It returns nil
// exactly when it has locked rw.
func (rw *RWMutex) RLockContext(ctx context.Context) error {
	return rw.acquire(rw, cancellable(ctx, Shared, 1))
}

// RUnlock gives up one read lock. If there is none, the program stops.
func (rw *RWMutex) RUnlock() {
	if rw.removeReader(oneReader, oneReader) {
		return
	}
	if w := rw.word.Load(); w&(exclusive|slowRelease) != 0 || w < oneReader || !rw.removeReader(w, w) {
		rw.rUnlockSlow()
	}
}

// RLocker returns a Locker whose Lock and Unlock call RLock and RUnlock.
func (rw *RWMutex) RLocker() sync.Locker { return (*readLocker)(rw) }

// Inspect describes rw: who holds it, and who is queued.
func (rw *RWMutex) Inspect() Snapshot { return rw.inspect(rw) }

type readLocker RWMutex

func (r *readLocker) Lock()   { (*RWMutex)(r).RLock() }
func (r *readLocker) Unlock() { (*RWMutex)(r).RUnlock() }
