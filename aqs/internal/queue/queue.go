// Package queue has the waiters of every lock, in one table by the lock's address, and the parkers on
// which they sleep.
//
//	buckets   [ ][*][ ][ ] ...
//	              |
//	            Queue -> Queue     the locks of this bucket that have waiters
//	              |
//	              +- Waiters  [first] <-> [node] <-> [node]   only the first competes
//	              +- Readers  [node] <-> [node]               admitted in batches
//
// A lock has no pointer to its queue, nor any other word of it. So a copy of a lock shares
// nothing, and a release can wake a waiter without touching a lock that may be gone by then.
//
// A queue exists while it has a node. It is made, changed and given back only under its
// bucket's mutex, so nobody can join a queue that has been given back.
//
// The package runs on the goroutines that use locks, and touches only its table, nodes and parkers.
package queue

import (
	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/internal/clock"
)

var buckets [4096]bucket

type bucket struct {
	mu     step.Mutex
	queues step.Pointer[Queue]
	_      [48]byte // to a cache line
}

// Queue is the waiters of one lock. One that has been given back is never used again,
// and keeps its next, so [Length] can walk a bucket without the mutex.
type Queue struct {
	Waiters, Readers List[Node]

	lock    uintptr
	bucket  *bucket
	next    step.Pointer[Queue]
	length  step.Int64 // as of the last Close; 0 until the bucket lists it
	tickets int64      // how many nodes have joined
}

// Node is one wait.
type Node struct {
	// Written by its goroutine, before it joins.
	Goroutine, Count int64
	Arrived          clock.Instant
	Mode             Mode
	Batched          bool // it goes among the Readers

	// Written under the bucket's mutex.
	first  step.Bool // never cleared, so a waiter that has left can tell that it was first
	ticket int64     // its number in the order of arrival
	link   Link[Node]

	// Parker is set by the node's goroutine before each park, and taken by
	// whoever wakes it.
	Parker step.Pointer[Parker]
}

// Mode says whether a hold excludes all others.
type Mode uint8

// The modes of acquiring.
const (
	Exclusive Mode = iota
	Shared
)

// IsFirst reports whether n is the first of the Waiters. It needs no mutex.
func (n *Node) IsFirst() bool { return n.first.Load() }

// Queued is false of a reader that has been admitted.
func (n *Node) Queued() bool { return n.link.Listed() }

// Before reports whether n joined before other.
func (n *Node) Before(other *Node) bool { return n.ticket < other.ticket }

func (b *bucket) find(lock uintptr) *Queue {
	q := b.queues.Load()
	for q != nil && q.lock != lock {
		q = q.next.Load()
	}
	return q
}

// Length returns how many wait for lock.
func Length(lock uintptr) int {
	if q := step.Bucket(buckets[:], uint64(lock)).find(lock); q != nil {
		return int(q.length.Load())
	}
	return 0
}

// Open returns the queue of lock, which may be empty, for the caller alone to use until
// it calls Close. In between it must not block, open another, or run the program's code.
func Open(lock uintptr) *Queue {
	b := step.Bucket(buckets[:], uint64(lock))
	b.mu.Lock()
	if q := b.find(lock); q != nil {
		return q
	}
	return &Queue{lock: lock, bucket: b}
}

// Close ends the caller's use of q, and gives it back if it is empty.
func (q *Queue) Close() {
	b := q.bucket
	was := q.length.Load()
	now := int64(q.Len())
	if now != was {
		q.length.Store(now)
	}
	switch {
	case was == 0 && now > 0: // add q to its bucket
		q.next.Store(b.queues.Load())
		b.queues.Store(q)
	case was > 0 && now == 0: // take q out of its bucket
		link := &b.queues
		for link.Load() != q {
			link = &link.Load().next
		}
		link.Store(q.next.Load())
	}
	b.mu.Unlock()
}

// Len returns the number of nodes in both lists.
func (q *Queue) Len() int { return q.Waiters.Len() + q.Readers.Len() }

// AddWaiter appends n.
func (q *Queue) AddWaiter(n *Node) {
	q.tickets++
	n.ticket = q.tickets
	if n.Batched {
		q.Readers.Add(n, &n.link)
		return
	}
	q.Waiters.Add(n, &n.link)
	q.markFirst()
}

// Remove takes n out from any position.
func (q *Queue) Remove(n *Node) {
	if n.Batched {
		q.Readers.Remove(&n.link)
		return
	}
	q.Waiters.Remove(&n.link)
	q.markFirst()
}

func (q *Queue) markFirst() {
	if n := q.Waiters.First(); n != nil && !n.IsFirst() {
		n.first.Store(true)
	}
}

// TakeSuccessor takes the parker of the first waiter, for the caller to unpark. It returns
// nil if there is none, or if that one is awake.
func (q *Queue) TakeSuccessor() *Parker {
	if n := q.Waiters.First(); n != nil {
		return n.Parker.Swap(nil)
	}
	return nil
}
