package trace

import (
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/trace/internal/capture"
	"github.com/lockspan/lockspan/trace/internal/graph"
)

// Bounds that tests must reach.
const (
	QueueSize             = sinkQueueSize
	NestingsPerGeneration = graph.NestingsPerGeneration
	MaxRegistered         = capture.MaxRegistered
)

// Inbox counts the facts that the collector has yet to take.
func (o *Observer) Inbox() int { return len(o.capture.Inbox.Facts) }

// Backlog counts the facts and records that are queued anywhere.
func (o *Observer) Backlog() int {
	n := o.Inbox()
	for _, out := range o.sinks {
		n += len(out.queue)
	}
	return n
}

// CountLossQuietly counts a loss without waking the collector.
func (o *Observer) CountLossQuietly(reason string) { o.losses.addWithoutWaking(reason, 1, nil) }

// The limits on memory that the manual states, in bytes: of an observer with one
// sink, and for each wait that is under way.
const (
	MemoryCap int64 = 195e6
	WaiterCap int64 = 1 << 10
)

// Active counts the locks that have waiters, and that the collector visits at each tick.
func (o *Observer) Active() int { return len(o.capture.Locks(capture.Active, clock.Now())) }
