package probe

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/lockspan/lockspan/internal/cacheline"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// shielded holds the goroutines that are running the program's code on behalf
// of telemetry: a hook, or a context's Value. If that takes a lock and were told
// about it, it would recurse without end. Each goroutine adds only itself.
var shielded [1024]shieldBucket

type shieldBucket struct {
	first   atomic.Int64
	crowded atomic.Bool // more is not empty
	mu      sync.Mutex
	more    []int64
	_       cacheline.Pad
}

func bucketOf(goroutine int64) *shieldBucket {
	return &shielded[uint64(goroutine)%uint64(len(shielded))]
}

// Shielded reports whether goroutine is inside [Shield], where its use of locks
// is not reported.
func Shielded(goroutine int64) bool {
	b := bucketOf(goroutine)
	return b.first.Load() == goroutine || b.crowded.Load() && b.lists(goroutine)
}

// Shield runs f, which is the program's code, on the calling goroutine, whose id is given.
// It contains a panic.
func Shield(goroutine int64, f func()) {
	b, outermost := bucketOf(goroutine), !Shielded(goroutine)
	if outermost && !b.first.CompareAndSwap(0, goroutine) {
		b.edit(func() { b.more = append(b.more, goroutine) })
	}
	defer func() {
		if outermost && !b.first.CompareAndSwap(goroutine, 0) {
			b.edit(func() { b.more = slices.DeleteFunc(b.more, func(id int64) bool { return id == goroutine }) })
		}
		_ = recover()
	}()
	runtimelink.AsHost(f)
}

func (b *shieldBucket) lists(goroutine int64) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Contains(b.more, goroutine)
}

func (b *shieldBucket) edit(change func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	change()
	b.crowded.Store(len(b.more) > 0)
}
