package trace

import (
	"fmt"
	"sync/atomic"

	"github.com/lockspan/lockspan/internal/built"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// sinkQueueSize bounds the records that wait for one sink.
const sinkQueueSize = 4096

// sinkQueue is a sink with its queue and its goroutine. The collector is the only sender, and
// never waits, so a sink that blocks or panics loses only its own records.
type sinkQueue struct {
	sink   Sink
	losses *losses

	queue chan queued

	// last has the records that come while the observer stops, which need not fit in the
	// queue. It is the collector's until that closes the queue, and then the sink's.
	last []queued

	goroutine atomic.Int64    // the one that calls the sink
	abandoned <-chan struct{} // once closed, nothing more is delivered
	done      chan struct{}   // closed when the sink has had every record
}

// queued is a record, or else a marker that is closed when its turn comes.
type queued struct {
	record Record
	marker chan<- struct{}
}

// openSinkQueue starts a goroutine that calls the sink.
func openSinkQueue(sink Sink, losses *losses, abandoned <-chan struct{}) *sinkQueue {
	q := &sinkQueue{
		sink:      sink,
		losses:    losses,
		queue:     make(chan queued, sinkQueueSize),
		abandoned: abandoned,
		done:      make(chan struct{}),
	}
	go q.run()
	return q
}

// roomFor returns how full a queue may be for r to get in. The last places are for what matters most.
func roomFor(r Record) int {
	switch r.(type) {
	case *Event:
		return sinkQueueSize / 2
	case *Wait, *Hold, *Await, *Victim, *Request:
		return sinkQueueSize * 7 / 8
	}
	return sinkQueueSize
}

// offer queues a record if the sink wants it. Once the observer is stopping, only
// what the collector already has is still to come, so all of that can be kept.
func (q *sinkQueue) offer(r Record, stopping bool) {
	switch {
	case !q.wants(r):
	case stopping:
		q.last = append(q.last, queued{record: r})
	case len(q.queue) < roomFor(r):
		q.queue <- queued{record: r}
	default:
		q.lose(r, lossQueueFull, nil)
	}
}

// mark returns a channel that is closed once the sink has handled what is queued,
// or at once if the queue is full. Like offer, it is the collector's.
func (q *sinkQueue) mark() <-chan struct{} {
	marker := make(chan struct{})
	select {
	case q.queue <- queued{marker: marker}:
	default:
		close(marker)
	}
	return marker
}

// close says that no more will be offered.
func (q *sinkQueue) close() { close(q.queue) }

func (q *sinkQueue) wants(r Record) bool {
	defer func() {
		if panicked := recover(); panicked != nil {
			q.lose(r, lossSinkPanic, fmt.Errorf("%v", panicked))
		}
	}()
	return q.sink.Wants == nil || q.sink.Wants(r)
}

// run delivers records until the last. If the sink panics, or ends the goroutine as t.Fatal
// does, that record is lost and another goroutine takes over.
func (q *sinkQueue) run() {
	q.goroutine.Store(runtimelink.Goroutine())
	var handling Record
	defer func() {
		if handling != nil {
			q.lose(handling, lossSinkPanic, fmt.Errorf("%v", recover()))
			go q.run()
		}
	}()
	for {
		next, ok := q.next()
		if !ok {
			close(q.done)
			return
		}
		select {
		case <-q.abandoned:
			return
		default:
		}
		if next.marker != nil {
			built.Drained.Call()
			close(next.marker)
			continue
		}
		handling = next.record
		q.sink.Handle(next.record)
		handling = nil
	}
}

// next waits for a record, and reports false after the last.
func (q *sinkQueue) next() (queued, bool) {
	if next, ok := <-q.queue; ok {
		return next, true
	}
	if len(q.last) == 0 {
		return queued{}, false
	}
	next := q.last[0]
	q.last = q.last[1:]
	return next, true
}

// lose counts r as lost, unless it is a Totals. Those report the losses, so counting one
// would make another, and so on for ever.
func (q *sinkQueue) lose(r Record, reason string, cause error) {
	if _, isTotals := r.(*Totals); !isTotals {
		q.losses.add(reason, 1, cause)
	}
}
