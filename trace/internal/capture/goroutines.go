package capture

import (
	"sync"

	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// goroutineTable has what one lock needs to know of a goroutine's use of others. A goroutine's
// id picks its bucket, which it may share with a few more. Take a ledger's mutex before a bucket's.
type goroutineTable [1024]bucket

type bucket struct {
	mu    sync.Mutex
	holds []openHold // oldest first; see holds.go

	// The latest long waits, in a ring; see chain.go. They are kept by value, since few are ever asked for.
	waits      []fact.KeptWait
	oldestWait int

	_ runtimelink.CacheLinePad
}

// lock returns the goroutine's bucket, locked.
func (t *goroutineTable) lock(goroutine int64) *bucket {
	b := &t[uint64(goroutine)%uint64(len(t))]
	b.mu.Lock()
	return b
}
