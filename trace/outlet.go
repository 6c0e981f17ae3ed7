package trace

import (
	"fmt"
	"sync/atomic"

	"github.com/lockspan/lockspan/internal/goroutine"
)

// outlet is a sink's queue and goroutine.
type outlet struct {
	observer  *Observer
	sink      Sink
	queue     chan Record
	last      []Record // the collector's until it closes queue, and then the sink's
	goroutine atomic.Int64
	done      chan struct{} // the sink has had every record
}

func newOutlet(o *Observer, sink Sink) *outlet {
	return &outlet{observer: o, sink: sink, queue: make(chan Record, queueSize), done: make(chan struct{})}
}

// offer queues r. The fuller the queue, the more a record must matter.
func (out *outlet) offer(r Record) {
	if !out.wants(r) {
		return
	}
	if out.observer.stopped.Load() {
		// Only what the collector already has is still to come, so all can be kept.
		out.last = append(out.last, r)
		return
	}
	room := queueSize
	switch r.(type) {
	case *Event:
		room = queueSize / 2
	case *Wait, *Hold, *Await:
		room = queueSize * 7 / 8
	}
	if len(out.queue) < room {
		out.queue <- r // the collector is the only sender
	} else if _, totals := r.(*Totals); !totals {
		// Counting a lost Totals would make another, and so on for ever.
		out.observer.CountLoss(lossQueueFull, 1, nil)
	}
}

func (out *outlet) wants(r Record) bool {
	defer func() {
		if v := recover(); v != nil {
			out.failed(r, v)
		}
	}()
	return out.sink.Wants == nil || out.sink.Wants(r)
}

func (out *outlet) run() {
	out.goroutine.Store(goroutine.ID())
	var current Record
	defer func() {
		if current != nil { // the sink panicked, or ended the goroutine as t.Fatal does
			out.failed(current, recover())
			go out.run()
		}
	}()
	for r := out.next(); r != nil; r = out.next() {
		if out.observer.abandoned.Err() != nil {
			return
		}
		current = r
		out.sink.Handle(r)
		current = nil
	}
	close(out.done)
}

// next waits for a record, and returns nil after the last.
func (out *outlet) next() Record {
	r, open := <-out.queue
	if !open && len(out.last) > 0 {
		r, out.last = out.last[0], out.last[1:]
	}
	return r
}

func (out *outlet) failed(r Record, panicked any) {
	if _, totals := r.(*Totals); !totals {
		out.observer.CountLoss(lossSinkPanic, 1, fmt.Errorf("%v", panicked))
	}
}
