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
	panicIfNil(m)
	runtimelink.Enter()
	m.traced().Lock()
	runtimelink.Leave()
	m.synchronize()
}

// TryLock is [sync.Mutex.TryLock].
func (m *Mutex) TryLock() bool {
	panicIfNil(m)
	runtimelink.Enter()
	ok := m.traced().TryLock()
	runtimelink.Leave()
	if ok {
		m.synchronize()
	}
	return ok
}

// Unlock is [sync.Mutex.Unlock].
func (m *Mutex) Unlock() {
	panicIfNil(m)
	m.synchronize()
	runtimelink.Enter()
	m.traced().Unlock()
	runtimelink.Leave()
}

// synchronize makes an atomic write that changes nothing, where a sync.Mutex makes one. That orders
// the holders, and races with a copy or a reset of the lock.
func (m *Mutex) synchronize() { atomic.AddUint64((*uint64)(unsafe.Pointer(m)), 0) }

// Lock is [sync.RWMutex.Lock].
func (rw *RWMutex) Lock() {
	rw.noteUse()
	runtimelink.Enter()
	rw.traced().Lock()
	runtimelink.Leave()
	rw.noteLocked()
}

// TryLock is [sync.RWMutex.TryLock].
func (rw *RWMutex) TryLock() bool {
	rw.noteUse()
	runtimelink.Enter()
	ok := rw.traced().TryLock()
	runtimelink.Leave()
	if ok {
		rw.noteLocked()
	}
	return ok
}

// Unlock is [sync.RWMutex.Unlock].
func (rw *RWMutex) Unlock() {
	rw.noteUse()
	runtime.RaceRelease(rw.writerDone())
	runtimelink.Enter()
	rw.traced().Unlock()
	runtimelink.Leave()
}

// RLock is [sync.RWMutex.RLock].
func (rw *RWMutex) RLock() {
	rw.noteUse()
	runtimelink.Enter()
	rw.traced().RLock()
	runtimelink.Leave()
	rw.noteReadLocked()
}

// TryRLock is [sync.RWMutex.TryRLock].
func (rw *RWMutex) TryRLock() bool {
	rw.noteUse()
	runtimelink.Enter()
	ok := rw.traced().TryRLock()
	runtimelink.Leave()
	if ok {
		rw.noteReadLocked()
	}
	return ok
}

// RUnlock is [sync.RWMutex.RUnlock].
func (rw *RWMutex) RUnlock() {
	rw.noteUse()
	runtime.RaceReleaseMerge(rw.readersDone())
	runtimelink.Enter()
	rw.traced().RUnlock()
	runtimelink.Leave()
}

// noteUse makes it a race to overwrite the lock meanwhile, as it is with sync's.
func (rw *RWMutex) noteUse() {
	panicIfNil(rw)
	runtime.RaceRead(unsafe.Pointer(rw))
}

// noteLocked tells the detector that a writer follows the last writer and the readers since.
func (rw *RWMutex) noteLocked() {
	runtime.RaceAcquire(rw.writerDone())
	runtime.RaceAcquire(rw.readersDone())
}

// noteReadLocked tells the detector that a reader follows the last writer.
func (rw *RWMutex) noteReadLocked() { runtime.RaceAcquire(rw.writerDone()) }

// The detector keeps what it knows by address, and any two within the lock will do.
func (rw *RWMutex) writerDone() unsafe.Pointer  { return unsafe.Pointer(rw) }
func (rw *RWMutex) readersDone() unsafe.Pointer { return unsafe.Add(unsafe.Pointer(rw), 4) }

// panicIfNil has a nil lock panic before a guest section begins, which would never be left.
func panicIfNil[L Mutex | RWMutex](lock *L) {
	if lock == nil {
		_ = *(*byte)(unsafe.Pointer(lock))
	}
}

// Unlike methods.go, this does not set probe.Unwrap. So an aqs.Cond uses the methods above, and the race
// detector sees what it does. probe.Keep passes those methods by, and is wrapped here to do as they do.
func init() {
	keep := probe.Keep
	keepAsGuest := func(l Locker, shared bool) {
		runtimelink.Enter()
		defer runtimelink.Leave() // a nil lock panics
		keep(unwrap(l), shared)
	}
	probe.Keep = func(l Locker, shared bool) {
		keepAsGuest(l, shared)
		noteKept(l, shared)
	}
}

// noteKept tells the detector of an acquire that did not go through the methods above.
func noteKept(l Locker, shared bool) {
	switch l := l.(type) {
	case *Mutex:
		l.synchronize()
	case *RWMutex:
		if shared {
			l.noteReadLocked()
		} else {
			l.noteLocked()
		}
	}
}
