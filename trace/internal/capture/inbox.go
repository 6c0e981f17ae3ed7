package capture

import (
	"sync/atomic"

	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// inboxSize bounds the facts that wait for the collector.
const inboxSize = 4096

// Inbox is the way from the program's goroutines to the collector. A sender never waits:
// what finds no room is dropped, and counted.
type Inbox struct {
	Facts chan fact.Fact

	// Woken says that there is work for the collector's timer: a tally, a summary, a request or a drop.
	Woken chan struct{}

	// Most is dropped when the program is busiest, so goroutines seldom share a counter.
	drops [128]struct {
		counts [dropReasons]atomic.Int64
		_      runtimelink.CacheLinePad
	}
}

func newInbox() *Inbox {
	return &Inbox{Facts: make(chan fact.Fact, inboxSize), Woken: make(chan struct{}, 1)}
}

// Wake tells the collector to set its timer. While that runs the collector leaves the
// channel full, so this only reads.
func (in *Inbox) Wake() {
	select {
	case in.Woken <- struct{}{}:
	default:
	}
}

// send reports whether there was room for f. goroutine is the caller's.
func (in *Inbox) send(goroutine int64, f fact.Fact) bool {
	select {
	case in.Facts <- f:
		return true
	default:
		in.drop(goroutine, QueueFull)
		return false
	}
}

// sendLowPriority leaves half of the room to waits and holds.
func (in *Inbox) sendLowPriority(goroutine int64, f fact.Fact) bool {
	if len(in.Facts) >= inboxSize/2 {
		in.drop(goroutine, QueueFull)
		return false
	}
	return in.send(goroutine, f)
}

// DropReason says why something was dropped.
type DropReason uint8

// The reasons.
const (
	TooManyEvents DropReason = iota
	QueueFull

	// A record beyond the rate limit is counted by its sort, since not every sort is missed.
	refusedPlain
	refusedSampled
	refusedSlow
	refusedSampledAndSlow

	dropReasons
)

// Refused is the reason for a record beyond the rate limit.
func Refused(sampled, slow bool) DropReason {
	switch {
	case sampled && slow:
		return refusedSampledAndSlow
	case sampled:
		return refusedSampled
	case slow:
		return refusedSlow
	}
	return refusedPlain
}

// drop counts something that goroutine could not hand on.
func (in *Inbox) drop(goroutine int64, why DropReason) {
	in.drops[uint64(goroutine)%uint64(len(in.drops))].counts[why].Add(1)
	in.Wake()
}

// TakeDrops returns the count for a reason since that was last taken.
func (in *Inbox) TakeDrops(why DropReason) (n int64) {
	for i := range in.drops {
		if count := &in.drops[i].counts[why]; count.Load() != 0 {
			n += count.Swap(0)
		}
	}
	return n
}
