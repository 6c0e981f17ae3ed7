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
	mu  sync.Mutex
	key holdKey
	ctx context.Context
	_   [16]byte // a cache line each
}

type holdKey struct {
	lock      uintptr // not a pointer: a lock may be dropped while held
	goroutine int64
	mode      Mode
}

func (c *core) holdKey(goroutine int64, mode Mode) holdKey {
	return holdKey{uintptr(unsafe.Pointer(c)), goroutine, mode}
}

func (t *contextTable) slot(key holdKey) *contextSlot {
	return &t[(uint64(key.lock>>4)*31+uint64(key.goroutine)+uint64(key.mode)*511)%uint64(len(t))]
}

func (t *contextTable) put(ctx context.Context, key holdKey) {
	s := t.slot(key)
	s.mu.Lock()
	s.key, s.ctx = key, ctx
	s.mu.Unlock()
}

func (t *contextTable) peek(key holdKey) (ctx context.Context) {
	s := t.slot(key)
	s.mu.Lock()
	if s.key == key {
		ctx = s.ctx
	}
	s.mu.Unlock()
	return ctx
}

func (t *contextTable) take(key holdKey) (ctx context.Context) {
	s := t.slot(key)
	s.mu.Lock()
	if s.key == key {
		ctx, s.ctx = s.ctx, nil
	}
	s.mu.Unlock()
	return ctx
}
