package aqs

import (
	"sync"
	"sync/atomic"
)

// readHolds counts each goroutine's read holds on each ReentrantRWLock. It is
// one table for all locks so that a lock stays small, and sharded by goroutine
// so that readers seldom meet. Only a goroutine itself changes its entries.
var readHolds readHoldTable

type readHoldTable [256]struct {
	mu    sync.Mutex
	holds map[readKey]readHold
	_     [48]byte // a cache line each
}

// readKey names a lock by number, because an address could be reused after a
// lock is dropped while held.
type readKey struct {
	lock      uint64
	goroutine int64
}

type readHold struct{ depth, maxDepth int }

var lastReadLockNumber atomic.Uint64

func (t *readHoldTable) get(key readKey) readHold {
	shard := &t[uint64(key.goroutine)%uint64(len(t))]
	shard.mu.Lock()
	defer shard.mu.Unlock()
	return shard.holds[key]
}

// add changes the depth by delta and returns the result.
func (t *readHoldTable) add(key readKey, delta int) readHold {
	shard := &t[uint64(key.goroutine)%uint64(len(t))]
	shard.mu.Lock()
	defer shard.mu.Unlock()
	hold := shard.holds[key]
	hold.depth += delta
	hold.maxDepth = max(hold.maxDepth, hold.depth)
	if hold.depth <= 0 {
		delete(shard.holds, key)
		return hold
	}
	if shard.holds == nil {
		shard.holds = make(map[readKey]readHold)
	}
	shard.holds[key] = hold
	return hold
}
