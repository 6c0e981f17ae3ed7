package built

import (
	"sync"
	"time"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Lock spans share the queues of the program's batch processors, and must not take the
// place of its own spans. So they are made only while no queue is past a share of its
// size, and each is enlarged by all that they can then cost it.

// maxSpansOfRecord is well over the number of spans that one record becomes.
const maxSpansOfRecord = 128

var spanQueues struct {
	sync.Mutex
	hasRoom map[any]func() bool // by channel
}

// Own is implemented by lockspan's span processors and exporters, which the SDK's patch
// does not take for the program's.
type Own interface{ LockspanOwn() }

// NewSpanQueue is called by the SDK, for the queue of a batch processor.
func NewSpanQueue[Span any](exporter any, size, batch int) chan Span {
	if _, own := exporter.(Own); own {
		return make(chan Span, size)
	}
	share := size / 4
	// One that cannot hold a span has none to spare. One in a synctest bubble would end the
	// process if it were used from outside.
	shared := size > 0 && !clock.Faked(time.Now())
	if shared {
		// An exporter that is busy with lock spans would otherwise have taken a batch off the queue.
		size += share + maxSpansOfRecord + max(batch, 1)
	}
	queue := make(chan Span, size)

	runtimelink.Enter()
	defer runtimelink.Leave()
	spanQueues.Lock()
	defer spanQueues.Unlock()
	if spanQueues.hasRoom == nil {
		spanQueues.hasRoom = make(map[any]func() bool)
	}
	spanQueues.hasRoom[queue] = func() bool { return shared && len(queue) <= share }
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
