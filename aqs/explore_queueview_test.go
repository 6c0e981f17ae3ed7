//go:build lockspan_explore

package aqs

import (
	"reflect"
	"unsafe"

	"github.com/lockspan/lockspan/aqs/internal/core"
	"github.com/lockspan/lockspan/aqs/internal/queue"
	"github.com/lockspan/lockspan/aqs/internal/step"
)

// A check cannot open a queue, because a preempted thread may have its bucket's mutex.
// So it reads these fields directly, which is safe while only one thread runs.
var (
	queueLock    = privateField[queue.Queue, uintptr]("lock")
	queueNext    = privateField[queue.Queue, step.Pointer[queue.Queue]]("next")
	queueTickets = privateField[queue.Queue, int64]("tickets")
	nodeTicket   = privateField[queue.Node, int64]("ticket")
)

func privateField[S, F any](name string) func(*S) *F {
	field, ok := reflect.TypeFor[S]().FieldByName(name)
	if !ok || field.Type != reflect.TypeFor[F]() {
		panic("no such field, or its type has changed: " + name)
	}
	return func(s *S) *F { return (*F)(unsafe.Add(unsafe.Pointer(s), field.Offset)) }
}

// queueView is the queues of a run's only bucket.
type queueView struct{ first *step.Pointer[queue.Queue] }

// viewQueues must not be called during a race.
func viewQueues() queueView {
	q := queue.Open(0)
	defer q.Close()
	first := reflect.ValueOf(q).Elem().FieldByName("bucket").Elem().FieldByName("queues")
	return queueView{(*step.Pointer[queue.Queue])(first.Addr().UnsafePointer())}
}

// of returns the lock's queue, or nil.
func (v queueView) of(p core.Policy) *queue.Queue {
	q := v.first.Load()
	for q != nil && *queueLock(q) != p.Base().Address() {
		q = queueNext(q).Load()
	}
	return q
}

// arrival is a place in a queue. The zero value has nobody at or before it.
type arrival struct {
	queue  *queue.Queue
	ticket int64
}

// lastArrivalIn accepts nil. A waiter has not arrived until it has closed the queue.
func lastArrivalIn(q *queue.Queue) arrival {
	if q == nil {
		return arrival{}
	}
	last := arrival{q, *queueTickets(q)}
	if q.Len() > queue.Length(*queueLock(q)) {
		last.ticket--
	}
	return last
}

func (a arrival) waiterRemains() bool { return a.queue != nil && a.covers(a.queue.Waiters.First()) }
func (a arrival) readerRemains() bool { return a.queue != nil && a.covers(a.queue.Readers.First()) }

func (a arrival) covers(n *queue.Node) bool { return n != nil && *nodeTicket(n) <= a.ticket }
