package built

import (
	"sync"
	"time"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Lock spans go through the program's batch processors, each of which drops a span when its queue
// is full. They must never be why it drops one of the program's. So the patched SDK gets its queues
// from NewSpanQueue, and two rules keep the whole of the size that the program asked for free:
//
//   - A record becomes spans only while no queue has more than a quarter of that size in it.
//   - Each queue is enlarged by the most that lock spans can then take from it: that quarter, the
//     spans of one more record, and a batch, which the exporter would have taken off the queue had
//     it not been busy with lock spans.

// maxSpansOfRecord is well over the number of spans that one record becomes.
const maxSpansOfRecord = 128

var spanQueues struct {
	sync.Mutex
	hasRoom map[any]func() bool // by channel, whose type of element this package cannot name
}

// Own is implemented by lockspan's span processors and exporters, which the SDK's patch
// does not take for the program's.
type Own interface{ LockspanOwn() }

// NewSpanQueue is called by the SDK, for the queue of a batch processor.
func NewSpanQueue[Span any](exporter any, size, batch int) chan Span {
	if _, own := exporter.(Own); own {
		return make(chan Span, size)
	}
	// A queue that cannot hold a span has none to spare. One in a synctest bubble would end the
	// process if it were used from outside.
	takesLockSpans := size > 0 && !clock.Faked(time.Now())
	quarter := size / 4
	if takesLockSpans {
		size += quarter + maxSpansOfRecord + max(batch, 1)
	}
	queue := make(chan Span, size)

	runtimelink.Enter()
	defer runtimelink.Leave()
	spanQueues.Lock()
	defer spanQueues.Unlock()
	if spanQueues.hasRoom == nil {
		spanQueues.hasRoom = make(map[any]func() bool)
	}
	spanQueues.hasRoom[queue] = func() bool { return takesLockSpans && len(queue) <= quarter }
	return queue
}

// SpanQueueClosed is called by the SDK, once a batch processor has stopped.
func SpanQueueClosed(queue any) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	spanQueues.Lock()
	defer spanQueues.Unlock()
	delete(spanQueues.hasRoom, queue)
}

// SpanQueuesHaveRoom reports whether a record's spans may go to a provider of the program's.
// It asks every queue, because a processor that wraps another hides whose that is.
func SpanQueuesHaveRoom() bool {
	spanQueues.Lock()
	defer spanQueues.Unlock()
	for _, hasRoom := range spanQueues.hasRoom {
		if !hasRoom() {
			return false
		}
	}
	return true
}
