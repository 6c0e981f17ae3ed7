package capture

import (
	"testing"

	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

func TestHandedLockMakesNoOrderThoughItsReleaseIsSeenAfterTheNextAcquire(t *testing.T) {
	const owner, flusher = 1, 2
	c, buffer, front := New(Config{IsSink: func(int64) bool { return false }}), new(probe.Lock), new(probe.Lock)
	acquire := func(lock *probe.Lock) {
		c.Unqueued(probe.Acquired, probe.Event{Lock: lock, Goroutine: owner, Depth: 1, Verbose: true})
	}
	release := func(lock *probe.Lock, by int64) {
		c.Unqueued(probe.Released, probe.Event{Lock: lock, Goroutine: by, Holder: owner, Verbose: true})
	}
	nestings := func() (n int) {
		for range len(c.Inbox.Facts) {
			if _, ok := (<-c.Inbox.Facts).(*fact.Nesting); ok {
				n++
			}
		}
		return n
	}
	acquire(buffer)
	acquire(front)
	release(front, owner)
	acquire(buffer)
	release(buffer, flusher)
	release(buffer, owner)
	if n := nestings(); n != 0 {
		t.Errorf("%d nestings under a lock that was handed over", n)
	}

	acquire(buffer)
	acquire(front)
	release(buffer, owner)
	if n := nestings(); n != 1 {
		t.Errorf("%d nestings under a lock that was kept", n)
	}
}
