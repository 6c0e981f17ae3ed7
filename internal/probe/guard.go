package probe

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/lockspan/lockspan/internal/runtimelink"
)

// This file is the re-entry guard. To report on a lock, lockspan sometimes runs the program's code: a
// hook, or a context's Value method. If that code used a lock, and that use were reported too, it
// would recurse without end. So a goroutine is listed here while it runs such code, and nothing that
// a listed goroutine does is reported.
//
// The list is a hash table by goroutine id. A bucket has one slot, which a goroutine takes by a
// compare-and-swap, and an overflow list under a mutex for the rare collision. Only a goroutine itself
// adds, removes or looks for its id. So the answer cannot change during a look, and a look that finds
// neither its id in the slot nor any overflow needs no mutex.

var guardBuckets [1024]guardBucket

type guardBucket struct {
	slot        atomic.Int64 // a goroutine, or 0
	hasOverflow atomic.Bool
	mu          sync.Mutex
	overflow    []int64
	_           runtimelink.CacheLinePad
}

func guardBucketOf(goroutine int64) *guardBucket {
	return &guardBuckets[uint64(goroutine)%uint64(len(guardBuckets))]
}

// Guarded reports whether goroutine is under the re-entry guard, where its use of locks is not reported.
func Guarded(goroutine int64) bool {
	b := guardBucketOf(goroutine)
	if b.slot.Load() == goroutine {
		return true
	}
	return b.hasOverflow.Load() && b.inOverflow(goroutine)
}

// RunGuarded runs f, which is the program's code, under the re-entry guard. goroutine is the caller's id.
// Calls may nest. If f panics, the panic ends here.
func RunGuarded(goroutine int64, f func()) {
	b := guardBucketOf(goroutine)
	outermost := !Guarded(goroutine)
	if outermost {
		b.add(goroutine)
	}
	defer func() {
		if outermost {
			b.remove(goroutine)
		}
		_ = recover()
	}()
	runtimelink.AsHost(f)
}

func (b *guardBucket) add(goroutine int64) {
	if b.slot.CompareAndSwap(0, goroutine) {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.overflow = append(b.overflow, goroutine)
	b.hasOverflow.Store(true)
}

func (b *guardBucket) remove(goroutine int64) {
	if b.slot.CompareAndSwap(goroutine, 0) {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.overflow = slices.DeleteFunc(b.overflow, func(id int64) bool { return id == goroutine })
	b.hasOverflow.Store(len(b.overflow) > 0)
}

func (b *guardBucket) inOverflow(goroutine int64) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Contains(b.overflow, goroutine)
}
