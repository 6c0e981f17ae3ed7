//go:build race && lockspan_patched

package sync

import (
	"runtime"
	"sync/atomic"
	"unsafe"

	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// The race detector takes each atomic operation for an ordering of goroutines. A lock's queue and
// its observer make many, and share them with other locks, which would hide the program's races.
// So here all that a lock does is a guest section, and the detector is told just what package sync
// promises: an acquire follows the last Unlock, and a writer follows the readers before it.

// Lock is [sync.Mutex.Lock].
func (m *Mutex) Lock() {
	notNil(m)
	runtimelink.Enter()
	m.traced().Lock()
	runtimelink.Leave()
	m.order()
}

// TryLock is [sync.Mutex.TryLock].
func (m *Mutex) TryLock() bool {
	notNil(m)
	runtimelink.Enter()
	ok := m.traced().TryLock()
	runtimelink.Leave()
	if ok {
		m.order()
	}
	return ok
}

// Unlock is [sync.Mutex.Unlock].
func (m *Mutex) Unlock() {
	notNil(m)
	m.order()
	runtimelink.Enter()
	m.traced().Unlock()
	runtimelink.Leave()
}

// order makes an atomic write that changes nothing, where a sync.Mutex makes one. That orders
// the holders, and races with a copy or a reset of the lock.
func (m *Mutex) order() { atomic.AddUint64((*uint64)(unsafe.Pointer(m)), 0) }

// Lock is [sync.RWMutex.Lock].
func (rw *RWMutex) Lock() {
	rw.used()
	runtimelink.Enter()
	rw.traced().Lock()
	runtimelink.Leave()
	rw.locked()
}

// TryLock is [sync.RWMutex.TryLock].
func (rw *RWMutex) TryLock() bool {
	rw.used()
	runtimelink.Enter()
	ok := rw.traced().TryLock()
	runtimelink.Leave()
	if ok {
		rw.locked()
	}
	return ok
}

// Unlock is [sync.RWMutex.Unlock].
func (rw *RWMutex) Unlock() {
	rw.used()
	runtime.RaceRelease(rw.writerDone())
	runtimelink.Enter()
	rw.traced().Unlock()
	runtimelink.Leave()
}

// RLock is [sync.RWMutex.RLock].
func (rw *RWMutex) RLock() {
	rw.used()
	runtimelink.Enter()
	rw.traced().RLock()
	runtimelink.Leave()
	rw.readLocked()
}

// TryRLock is [sync.RWMutex.TryRLock].
func (rw *RWMutex) TryRLock() bool {
	rw.used()
	runtimelink.Enter()
	ok := rw.traced().TryRLock()
	runtimelink.Leave()
	if ok {
		rw.readLocked()
	}
	return ok
}

// RUnlock is [sync.RWMutex.RUnlock].
func (rw *RWMutex) RUnlock() {
	rw.used()
	runtime.RaceReleaseMerge(rw.readersDone())
	runtimelink.Enter()
	rw.traced().RUnlock()
	runtimelink.Leave()
}

// used makes it a race to overwrite the lock meanwhile, as it is with sync's.
func (rw *RWMutex) used() {
	notNil(rw)
	runtime.RaceRead(unsafe.Pointer(rw))
}

func (rw *RWMutex) locked() {
	runtime.RaceAcquire(rw.writerDone())
	runtime.RaceAcquire(rw.readersDone())
}

func (rw *RWMutex) readLocked() { runtime.RaceAcquire(rw.writerDone()) }

// The detector keeps what it knows by address, and any two within the lock will do.
func (rw *RWMutex) writerDone() unsafe.Pointer  { return unsafe.Pointer(rw) }
func (rw *RWMutex) readersDone() unsafe.Pointer { return unsafe.Add(unsafe.Pointer(rw), 4) }

// notNil has a nil lock panic before a section begins, which would never be left.
func notNil[L Mutex | RWMutex](lock *L) {
	if lock == nil {
		_ = *(*byte)(unsafe.Pointer(lock))
	}
}

// An aqs.Cond takes these locks for anybody's Locker, and so goes through the methods above.
func init() {
	keep := probe.Keep
	keepUnseen := func(l Locker, shared bool) {
		runtimelink.Enter()
		defer runtimelink.Leave() // a nil lock panics
		keep(unwrap(l), shared)
	}
	probe.Keep = func(l Locker, shared bool) {
		keepUnseen(l, shared)
		kept(l, shared)
	}
}

func kept(l Locker, shared bool) {
	switch l := l.(type) {
	case *Mutex:
		l.order()
	case *RWMutex:
		if shared {
			l.readLocked()
		} else {
			l.locked()
		}
	}
}
