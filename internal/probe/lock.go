package probe

import (
	"cmp"
	"sync/atomic"

	"github.com/lockspan/lockspan/internal/naming"
)

// Lock is a lock's identity. It does not keep the lock alive.
type Lock struct {
	Gate   *GateInfo // nil unless its kind is Foreign
	Naming naming.Name
	Ledger atomic.Pointer[Attachment]

	id   atomic.Uint64
	kind atomic.Uint32

	// Doubts counts the shared releases that ended nobody's known hold.
	Doubts atomic.Uint32
}

// Attachment is embedded in what the observer knows about a lock.
type Attachment struct{ Whole any }

var lastID atomic.Uint64

// ID is never reused. It is drawn at the first call, so that no wait has to
// touch the counter.
func (l *Lock) ID() uint64 {
	if l.id.Load() == 0 {
		l.id.CompareAndSwap(0, lastID.Add(1))
	}
	return l.id.Load()
}

// Name returns the given or inferred name. It may symbolize a stack.
func (l *Lock) Name() string {
	name := l.Naming.String()
	if l.Gate != nil {
		name = l.Gate.name(l.Kind(), name)
	}
	return cmp.Or(name, l.Kind().String())
}

// Kind returns what SetKind was given.
func (l *Lock) Kind() Kind { return Kind(l.kind.Load()) }

// SetKind avoids the write if the kind is known.
func (l *Lock) SetKind(k Kind) {
	if l.Kind() != k {
		l.kind.Store(uint32(k))
	}
}

// Kind is an aqs.Kind that is quick to compare.
type Kind uint8

// The kinds of lock.
const (
	Mutex Kind = iota + 1
	RWMutex
	ReentrantLock
	ReentrantRWLock
	Semaphore
	Pool
	Gate
	Flight
	Synchronizer
	Latch
	Cond
)

func (k Kind) String() string {
	return [...]string{"", "mutex", "rw_mutex", "reentrant_lock", "reentrant_rw_lock", "semaphore", "pool", "gate", "flight", "synchronizer", "latch", "cond"}[k]
}

// Counted reports whether the lock's word counts every holder that blocks a waiter.
func (k Kind) Counted() bool { return k <= ReentrantRWLock }

// Permits reports whether a release by any of the holders may let a waiter through.
func (k Kind) Permits() bool { return Semaphore <= k && k <= Flight }

// Foreign reports whether it is other people's code, whose holds are known by who took them.
func (k Kind) Foreign() bool { return Pool <= k && k <= Flight }

// ReadWrite reports whether a shared hold is a read lock.
func (k Kind) ReadWrite() bool { return k == RWMutex || k == ReentrantRWLock }

// Awaited reports whether a wait is for a signal, and so is not contention.
func (k Kind) Awaited() bool { return k >= Latch }
