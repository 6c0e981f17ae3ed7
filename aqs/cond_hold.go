package aqs

import (
	"context"
	"fmt"
	"sync"
)

// condHold is a goroutine's hold on a Cond's Locker: how to give all of it up,
// and how to get it back.
type condHold struct {
	locker sync.Locker
	depth  int

	// Set if the locker is an exclusive lock of this package. A type that only
	// embeds one does not count: it may have a Lock method of its own.
	core   *core
	policy policy
	count  int64

	reader reentrantReader // set if the locker has read holds too
	reads  int
	holds  int32 // a Synchronizer's depth
}

// reentrantReader is a ReentrantRWLock, or a type that embeds one.
type reentrantReader interface {
	ReadHoldCount() int
	RLock()
	RUnlock()
}

func holdOn(l sync.Locker) condHold {
	if reader, ok := l.(*reentrantReadLocker); ok && reader.heldByCaller() {
		l = (*ReentrantRWLock)(reader) // its write holds must be given up too
	}
	h := condHold{locker: l, depth: 1, count: 1}
	switch l := l.(type) {
	case nil:
		panic("aqs: Cond has no Locker: use NewCond or set L")
	case *Mutex:
		h.core, h.policy = &l.core, l
	case *RWMutex:
		h.core, h.policy = &l.core, l
	case *ReentrantLock:
		h.core, h.policy = &l.core, l
	case *ReentrantRWLock:
		h.core, h.policy = &l.core, l
	case *synchronizerLocker:
		s := (*Synchronizer)(l)
		h.core, h.policy, h.count = &s.core, s, s.State()
		if h.holds = s.holds.Load(); holderOf(s.word.Load()) == 0 {
			panic(fmt.Sprintf("aqs: Cond.Wait on unlocked synchronizer %q", s.name(s)))
		}
	}
	if reentrant, ok := l.(interface{ HoldCount() int }); ok {
		if h.depth = reentrant.HoldCount(); h.depth == 0 {
			panic("aqs: Cond.Wait by a goroutine that has left the reentrant lock unlocked, or never held it")
		}
	}
	if reader, ok := l.(reentrantReader); ok {
		h.reader, h.reads = reader, reader.ReadHoldCount()
	}
	return h
}

func (h *condHold) request(ctx context.Context) request {
	r := blocking(Exclusive, h.count)
	if ctx != nil {
		r.ctx = context.WithoutCancel(ctx) // for its span: the lock must be had
	}
	return r
}

func (h *condHold) suspend() {
	if s, ok := h.policy.(*Synchronizer); ok {
		if !s.Release(h.count) {
			panic(fmt.Sprintf("aqs: Cond.Wait: releasing the whole state (%d) did not free synchronizer %q", h.count, s.name(s)))
		}
		return
	}
	for range h.reads {
		h.reader.RUnlock()
	}
	for range h.depth {
		h.locker.Unlock()
	}
}

// relock takes the first hold back.
func (h *condHold) relock(ctx context.Context) {
	if h.core == nil {
		h.locker.Lock()
		return
	}
	_ = h.core.acquire(h.policy, h.request(ctx)) // nothing can cancel it
}

// restore takes the other holds back.
func (h *condHold) restore() {
	for range h.depth - 1 {
		h.locker.Lock()
	}
	for range h.reads {
		h.reader.RLock()
	}
	if s, ok := h.policy.(*Synchronizer); ok {
		s.holds.Store(h.holds)
		s.mostHolds.Store(h.holds)
	}
}
