package follow

import (
	"strings"
	"time"

	"github.com/lockspan/lockspan/internal/runtimelink"
)

// When a server is short of CPU, a request spends most of its time before the handler is called: it
// has arrived, and its goroutine waits for a processor. To leave that out would call it quick.

// minQueued is the shortest such wait that counts. A shorter one may be no more than the
// coarseness of the runtime's timelines.
const minQueued = 20 * time.Millisecond

// queuedFor returns how long the caller, which is about to serve a request, has been kept from running
// since that request woke it. If that is not long, it returns 0.
func queuedFor(goroutine int64) time.Duration {
	const maxLaps = 4
	var queued time.Duration
	var lap runtimelink.Interval
	handle := runtimelink.Timeline()
	for range maxLaps {
		passed, ok := handle.Read(&lap)
		if !ok || lap.Goroutine != goroutine || InheritanceIn(passed).Timed().isOwnOf(goroutine) {
			break
		}
		queued += time.Duration(lap.Resumed.Sub(lap.Woken))
		if waited := lap.Woken.Sub(lap.Stopped); waited > 0 {
			if lap.How != runtimelink.Parked || !strings.HasPrefix(runtimelink.StatusOf(lap.Reason), "GC ") {
				break // it was waiting for the request
			}
			queued += time.Duration(waited)
		}
		handle = lap.Earlier
	}
	if queued < minQueued {
		return 0
	}
	return queued
}

// noteQueued is for a request that the caller has just begun to serve. t may be nil.
func (t *Timed) noteQueued() {
	if t == nil || !runtimelink.Patched {
		return
	}
	if queued := queuedFor(t.Goroutine()); queued > 0 {
		t.queued.Store(int64(queued))
		runtimelink.EndLap() // so that the next request does not take that wait for its own
	}
}

// Queued returns the first part of the request's time, in which it waited for its handler to be called.
func (t *Timed) Queued() time.Duration { return time.Duration(t.queued.Load()) }
