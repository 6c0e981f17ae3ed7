package aqs

import (
	"context"
	"time"

	"github.com/lockspan/lockspan/internal/goroutine"
)

// Mutex is a replacement for [sync.Mutex], with the same guarantees: the zero
// value is unlocked, any goroutine may unlock it, it is not reentrant, an
// Unlock synchronizes before the next successful lock, and no waiter starves.
//
// A Mutex must not be copied after first use.
type Mutex struct{ core }

// Lock locks m, waiting for as long as that takes.
func (m *Mutex) Lock() {
	if detour.Load() || !m.word.CompareAndSwap(0, heldBy(goroutine.UncheckedID())) {
		m.lock(m, Exclusive, 1)
	}
}

// TryLock locks m if that needs no wait, and reports whether it did.
func (m *Mutex) TryLock() bool { return m.acquire(m, trying(Exclusive, 1)) == nil }

// TryLockFor waits at most d to lock m, and reports whether it did.
func (m *Mutex) TryLockFor(d time.Duration) bool { return m.acquire(m, timed(Exclusive, 1, d)) == nil }

// LockContext locks m unless ctx is done first. It returns nil exactly when it
// has locked m. The wait and the hold are traced under ctx's span.
func (m *Mutex) LockContext(ctx context.Context) error {
	return m.acquire(m, cancellable(ctx, Exclusive, 1))
}

// Unlock unlocks m. If m is not locked, the program stops.
func (m *Mutex) Unlock() {
	if w := m.word.Load(); w&(exclusive|slowRelease) != exclusive || !m.word.CompareAndSwap(w, w&^holderBits) {
		m.unlockSlow()
	}
}

func (m *Mutex) unlockSlow() {
	r, ok := m.dropExclusive(0, 0)
	if !ok {
		m.fatal(m, "Unlock of unlocked Mutex")
	}
	m.finishRelease(m, &r)
}

// Inspect describes m: whether it is locked, by whom, and who is queued.
func (m *Mutex) Inspect() Snapshot { return m.inspect(m) }

func (*Mutex) kind() Kind { return KindMutex }

func (m *Mutex) tryAcquire(a attempt) bool {
	return !m.mustYield(a, false) && m.takeExclusive(a.goroutine)
}
