// Package deliver hands records to sinks, and counts what is lost on the way.
//
// The collector offers; each sink has a queue and a goroutine of its own, so one
// that blocks or panics loses only its own records.
package deliver

import (
	"fmt"
	"sync/atomic"

	"github.com/lockspan/lockspan/internal/runtimelink"
)

// QueueSize bounds each sink's queue.
const QueueSize = 4096

// Rank says how much a record matters. The fuller a queue, the more it must.
type Rank uint8

// The ranks.
const (
	Chatter Rank = iota
	Routine
	Vital

	// Ledger is vital, and reports the losses. Counting it as one would make
	// another, and so on for ever.
	Ledger
)

var room = [...]int{Chatter: QueueSize / 2, Routine: QueueSize * 7 / 8, Vital: QueueSize, Ledger: QueueSize}

// Outlet is a sink's queue and goroutine.
type Outlet[R any] struct {
	handle func(R)
	wants  func(R) bool
	losses *Losses

	queue     chan item[R]
	last      []item[R] // the collector's until it closes queue, and then the sink's
	goroutine atomic.Int64
	abandoned <-chan struct{}

	// Done is closed when the sink has had every record.
	Done chan struct{}
}

type item[R any] struct {
	record R
	rank   Rank

	reached chan<- struct{} // if set, it is no record but a marker
}

// Open starts a goroutine that calls handle until Close, or until abandoned is
// closed. wants may be nil.
func Open[R any](handle func(R), wants func(R) bool, losses *Losses, abandoned <-chan struct{}) *Outlet[R] {
	out := &Outlet[R]{
		handle: handle, wants: wants, losses: losses, abandoned: abandoned,
		queue: make(chan item[R], QueueSize), Done: make(chan struct{}),
	}
	go out.run()
	return out
}

// Goroutine returns the id of the one that calls the sink.
func (out *Outlet[R]) Goroutine() int64 { return out.goroutine.Load() }

// Queued counts the records that the sink has yet to take.
func (out *Outlet[R]) Queued() int { return len(out.queue) }

// Offer queues a record if the sink wants it. Once the collector is stopping, only
// what it already has is still to come, so all can be kept.
func (out *Outlet[R]) Offer(record R, rank Rank, stopping bool) {
	switch it := (item[R]{record: record, rank: rank}); {
	case !out.wanted(it):
	case stopping:
		out.last = append(out.last, it)
	case len(out.queue) < room[rank]:
		out.queue <- it // the collector is the only sender
	case rank != Ledger:
		out.losses.Add(QueueFull, 1, nil)
	}
}

// Mark returns a channel that is closed once the sink has handled what is queued,
// or at once if the queue is full. Like Offer, it is the collector's.
func (out *Outlet[R]) Mark() <-chan struct{} {
	reached := make(chan struct{})
	select {
	case out.queue <- item[R]{reached: reached}:
	default:
		close(reached)
	}
	return reached
}

// Close says that no more will be offered.
func (out *Outlet[R]) Close() { close(out.queue) }

func (out *Outlet[R]) wanted(it item[R]) bool {
	defer func() {
		if v := recover(); v != nil {
			out.failed(it, v)
		}
	}()
	return out.wants == nil || out.wants(it.record)
}

func (out *Outlet[R]) run() {
	out.goroutine.Store(runtimelink.Goroutine())
	var current *item[R]
	defer func() {
		if current != nil { // the sink panicked, or ended the goroutine as t.Fatal does
			out.failed(*current, recover())
			go out.run()
		}
	}()
	for it, ok := out.next(); ok; it, ok = out.next() {
		select {
		case <-out.abandoned:
			return
		default:
		}
		if it.reached != nil {
			close(it.reached)
			continue
		}
		current = &it
		out.handle(it.record)
		current = nil
	}
	close(out.Done)
}

// next waits for a record, and reports false after the last.
func (out *Outlet[R]) next() (item[R], bool) {
	it, ok := <-out.queue
	if !ok && len(out.last) > 0 {
		it, ok, out.last = out.last[0], true, out.last[1:]
	}
	return it, ok
}

func (out *Outlet[R]) failed(it item[R], panicked any) {
	if it.rank != Ledger {
		out.losses.Add(SinkPanic, 1, fmt.Errorf("%v", panicked))
	}
}
