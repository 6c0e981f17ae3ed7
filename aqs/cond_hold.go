package aqs

import (
	"fmt"
	"sync"

	"github.com/lockspan/lockspan/aqs/internal/core"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// condHold is a goroutine's hold on a Cond's Locker: how to give all of it up,
// and how to get it back.
type condHold struct {
	field  *sync.Locker // the Cond's L, which the program may change during a wait
	locker sync.Locker  // the one that was given up

	// Set if the locker is an exclusive lock of this package. A type that only
	// embeds one does not count: it may have a Lock method of its own.
	policy core.Policy
	count  int64

	unlocks int              // calls of the locker's Unlock that it took
	inner   *ReentrantRWLock // set if that had holds in the other mode as well
	others  holdCounts       // those
	depth   int              // a Synchronizer's depth
}

var idleHolds = sync.Pool{New: func() any { return new(condHold) }}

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

func holdOn(field *sync.Locker) condHold {
	l := *field
	if reader, ok := l.(*reentrantReadLocker); ok && reader.p.HeldByCaller() {
		l = (*ReentrantRWLock)(reader) // its write holds must be given up too
	}
	h, owned := condHold{field: field, locker: l, count: 1}, true
	switch l := probe.Unwrap(l).(type) {
	case nil:
		panic("aqs: Cond has no Locker: use NewCond or set L")
	case *Mutex:
		h.policy = &l.p
	case *RWMutex:
		h.policy = &l.p
	case *ReentrantLock:
		h.policy, owned = &l.p, l.p.HeldByCaller()
	case *ReentrantRWLock:
		h.policy, owned = &l.p, l.p.HeldByCaller()
	case *reentrantReadLocker:
		owned = l.HoldCount() > 0
	case *synchronizerLocker:
		s := (*Synchronizer)(l)
		if !s.HeldByCaller() {
			panic(fmt.Sprintf("aqs: Cond.Wait by goroutine %d, which has left synchronizer %q unlocked, or never held it", runtimelink.Goroutine(), core.Name((*customRules)(s))))
		}
		h.policy, h.count, h.depth = (*customRules)(s), s.State(), s.custom.Depth(0, core.Exclusive)
	}
	if !owned {
		panic("aqs: Cond.Wait by a goroutine that has left the reentrant lock unlocked, or never held it")
	}
	return h
}

func (h *condHold) Lock() (core.Policy, int64) { return h.policy, h.count }

// StillOver compares only this package's lockers, because comparing another's could panic.
func (h *condHold) StillOver() bool {
	l := *h.field
	if reader, ok := l.(*reentrantReadLocker); ok {
		return h.locker == l || h.locker == sync.Locker((*ReentrantRWLock)(reader))
	}
	return h.policy != nil && h.locker == l
}

func (h *condHold) Suspend() {
	if s, ok := h.policy.(*customRules); ok {
		if !(*Synchronizer)(s).Release(h.count) {
			panic(fmt.Sprintf("aqs: Cond.Wait: releasing the whole state (%d) did not free synchronizer %q", h.count, core.Name(s)))
		}
		return
	}
	l, ok := h.locker.(reentrant)
	h.unlocks = 1
	if !ok {
		h.locker.Unlock()
		return
	}
	// What a wrapper's Unlock gives up shows only once it has been called.
	before, inner := l.callersHolds()
	h.locker.Unlock()
	after, _ := l.callersHolds()
	switch {
	case after.writes < before.writes:
		h.unlocks, h.inner, h.others.reads = before.writes, inner, after.reads
	case after.reads < before.reads:
		h.unlocks, h.inner, h.others.writes = before.reads, inner, after.writes
	}
	for range h.unlocks - 1 {
		h.locker.Unlock()
	}
	for range h.others.reads {
		h.inner.RUnlock()
	}
	for range h.others.writes {
		h.inner.Unlock()
	}
}

// Relock takes the first hold back, from the Cond's Locker as that is now.
func (h *condHold) Relock(r *core.Request) {
	if !h.StillOver() {
		h.locker, h.policy = *h.field, nil
	}
	for range h.others.writes {
		h.inner.Lock()
	}
	if h.policy == nil {
		h.locker.Lock()
	} else {
		_ = core.Acquire(h.policy, r) // nothing can cancel it
	}
}

// Restore takes the other holds back.
func (h *condHold) Restore() {
	for range h.unlocks - 1 {
		h.locker.Lock()
	}
	for range h.others.reads {
		h.inner.RLock()
	}
	if s, ok := h.policy.(*customRules); ok {
		s.custom.SetDepth(h.depth)
	}
}

// mutexOf returns the policy of l, if that is a Mutex or the write lock of an RWMutex.
func mutexOf(l sync.Locker) core.Policy {
	switch l := l.(type) {
	case *Mutex:
		return &l.p
	case *RWMutex:
		return &l.p
	}
	return nil
}

func init() {
	probe.BeforeWait = func(l sync.Locker) (site callsite.Mark) {
		runtimelink.Enter()
		defer runtimelink.Leave()
		if p := mutexOf(l); p != nil {
			if !p.Base().Identity.Used() && p.Base().Audience().Listening() {
				core.IdentifyHeld(p)
			}
			site = p.Base().Site.Get()
		}
		return site
	}
	probe.AfterWait = func(l sync.Locker, site callsite.Mark) {
		if p := mutexOf(l); p != nil {
			p.Base().Site.Set(site)
		}
	}
}
