// Package proof lets a benchmark's program show that it is observed. It knows only sync.
package proof

import (
	"sync"
	"time"
)

// WaitOnce makes a wait that an observer logs, which proves that there is one.
func WaitOnce() {
	var mu sync.Mutex
	mu.Lock()
	time.AfterFunc(50*time.Millisecond, mu.Unlock)
	mu.Lock()
	mu.Unlock()
}
