package aqs

import (
	"context"
	"sync"
	"unsafe"
)

// holdContexts carries a context from an acquire to its release, so that a
// holder with no span of its own goroutine can still be traced. It is a fixed
// table because an uncontended lock has no room for a context and must not
// allocate. On a collision the earlier context is forgotten.
var holdContexts contextTable

type contextTable [1024]contextSlot

type contextSlot struct {
	mu        sync.Mutex
	lock      uintptr // not a pointer: a lock may be dropped while held
	goroutine int64
	ctx       context.Context
	_         [24]byte // a cache line each
}

func (t *contextTable) slot(c *core, goroutine int64) (*contextSlot, uintptr) {
	lock := uintptr(unsafe.Pointer(c))
	return &t[(uint64(lock>>4)*31+uint64(goroutine))%uint64(len(t))], lock
}

func (t *contextTable) put(ctx context.Context, c *core, goroutine int64) {
	s, lock := t.slot(c, goroutine)
	s.mu.Lock()
	s.lock, s.goroutine, s.ctx = lock, goroutine, ctx
	s.mu.Unlock()
}

func (t *contextTable) peek(c *core, goroutine int64) (ctx context.Context) {
	s, lock := t.slot(c, goroutine)
	s.mu.Lock()
	if s.lock == lock && s.goroutine == goroutine {
		ctx = s.ctx
	}
	s.mu.Unlock()
	return ctx
}

func (t *contextTable) take(c *core, goroutine int64) (ctx context.Context) {
	s, lock := t.slot(c, goroutine)
	s.mu.Lock()
	if s.lock == lock && s.goroutine == goroutine {
		ctx, s.ctx = s.ctx, nil
	}
	s.mu.Unlock()
	return ctx
}
