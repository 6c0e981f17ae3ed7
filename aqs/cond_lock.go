package aqs

import (
	"fmt"
	"sync"

	"github.com/lockspan/lockspan/aqs/internal/core"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// condLock is a Cond's Locker as one goroutine holds it: how to give up all of that goroutine's
// holds, and how to get them back. It implements core.CondLock.
type condLock struct {
	field  *sync.Locker // the Cond's L, which the program may change during a wait
	locker sync.Locker  // the one that was given up

	// These are set if the locker is an exclusive lock of this package. A type that only embeds
	// one does not count: it may have a Lock method of its own.
	policy core.Policy
	count  int64 // with which to acquire it again

	unlocks int // how many calls of the locker's Unlock it took

	// The locker may be one mode of a ReentrantRWLock that the goroutine also holds in the other.
	rwLock    *ReentrantRWLock
	otherMode holdCounts

	depth int // a Synchronizer's
}

var idleCondLocks = sync.Pool{New: func() any { return new(condLock) }}

// reentrant is a reentrant lock of this package, or a type that embeds one. Any
// other Locker is unlocked once, as sync.Cond does, whatever methods it has.
type reentrant interface {
	callersHolds() (holdCounts, *ReentrantRWLock)
}

type holdCounts struct{ writes, reads int }

func (l *ReentrantLock) callersHolds() (holdCounts, *ReentrantRWLock) {
	if l == nil { // embedded, and not what its wrapper locks
		return holdCounts{}, nil
	}
	return holdCounts{writes: l.HoldCount()}, nil
}

func (l *ReentrantRWLock) callersHolds() (holdCounts, *ReentrantRWLock) {
	if l == nil {
		return holdCounts{}, nil
	}
	return holdCounts{l.HoldCount(), l.ReadHoldCount()}, l
}

func (r *reentrantReadLocker) callersHolds() (holdCounts, *ReentrantRWLock) {
	return (*ReentrantRWLock)(r).callersHolds()
}

// condLockOf describes the caller's hold on the Locker in field. It panics if that is a lock which
// knows its owner, and the caller is not.
func condLockOf(field *sync.Locker) condLock {
	l := *field
	if reader, ok := l.(*reentrantReadLocker); ok && reader.p.HeldByCaller() {
		l = (*ReentrantRWLock)(reader) // its write holds must be given up too
	}
	h := condLock{field: field, locker: l, count: 1}
	owned := true
	switch l := probe.Unwrap(l).(type) {
	case nil:
		panic("aqs: Cond has no Locker: use NewCond or set L")
	case *Mutex:
		h.policy = &l.p
	case *RWMutex:
		h.policy = &l.p
	case *ReentrantLock:
		h.policy = &l.p
		owned = l.p.HeldByCaller()
	case *ReentrantRWLock:
		h.policy = &l.p
		owned = l.p.HeldByCaller()
	case *reentrantReadLocker:
		owned = l.HoldCount() > 0
	case *synchronizerLocker:
		s := (*Synchronizer)(l)
		if !s.HeldByCaller() {
			const format = "aqs: Cond.Wait by goroutine %d, which has left synchronizer %q unlocked, or never held it"
			panic(fmt.Sprintf(format, runtimelink.Goroutine(), core.Name((*customRules)(s))))
		}
		h.policy = (*customRules)(s)
		h.count = s.State()
		h.depth = s.custom.Depth(0, core.Exclusive)
	}
	if !owned {
		panic("aqs: Cond.Wait by a goroutine that has left the reentrant lock unlocked, or never held it")
	}
	return h
}

func (h *condLock) Policy() (core.Policy, int64) { return h.policy, h.count }

// Unchanged compares only this package's lockers, because comparing another's could panic.
func (h *condLock) Unchanged() bool {
	l := *h.field
	if reader, ok := l.(*reentrantReadLocker); ok {
		return h.locker == l || h.locker == sync.Locker((*ReentrantRWLock)(reader))
	}
	return h.policy != nil && h.locker == l
}

// FullyRelease gives up every hold, and counts them for Relock and Restore.
func (h *condLock) FullyRelease() {
	if s, ok := h.policy.(*customRules); ok {
		if !(*Synchronizer)(s).Release(h.count) {
			panic(fmt.Sprintf("aqs: Cond.Wait: releasing the whole state (%d) did not free synchronizer %q",
				h.count, core.Name(s)))
		}
		return
	}
	l, ok := h.locker.(reentrant)
	h.unlocks = 1
	if !ok {
		h.locker.Unlock()
		return
	}
	// The locker may be a wrapper, and which mode its Unlock gives up shows only once that is called.
	before, rwLock := l.callersHolds()
	h.locker.Unlock()
	after, _ := l.callersHolds()
	switch {
	case after.writes < before.writes:
		h.unlocks = before.writes
		h.rwLock = rwLock
		h.otherMode.reads = after.reads
	case after.reads < before.reads:
		h.unlocks = before.reads
		h.rwLock = rwLock
		h.otherMode.writes = after.writes
	}
	for range h.unlocks - 1 {
		h.locker.Unlock()
	}
	for range h.otherMode.reads {
		h.rwLock.RUnlock()
	}
	for range h.otherMode.writes {
		h.rwLock.Unlock()
	}
}

// Relock takes the first hold back, from the Cond's Locker as that is now.
func (h *condLock) Relock(r *core.Request) {
	if !h.Unchanged() {
		h.locker = *h.field
		h.policy = nil
	}
	for range h.otherMode.writes { // before any read hold, which could not be upgraded
		h.rwLock.Lock()
	}
	if h.policy == nil {
		h.locker.Lock()
	} else {
		_ = core.Acquire(h.policy, r) // nothing can cancel it
	}
}

// Restore takes the other holds back.
func (h *condLock) Restore() {
	for range h.unlocks - 1 {
		h.locker.Lock()
	}
	for range h.otherMode.reads {
		h.rwLock.RLock()
	}
	if s, ok := h.policy.(*customRules); ok {
		s.custom.SetDepth(h.depth)
	}
}
