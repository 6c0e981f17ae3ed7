// Package counter has a field that sync's lock leaves aligned to 8 bytes on a 32-bit target.
package counter

import (
	"sync"
	"sync/atomic"
)

type cache struct {
	items map[string]int
	mu    sync.Mutex
	size  int
	hits  int64
}

var shared = new(cache)

func Hit() { atomic.AddInt64(&shared.hits, 1) }
