package aqs_test

import (
	"context"
	"fmt"
	"log"
	"sync/atomic"

	"github.com/lockspan/lockspan/aqs"
)

// BlockingQueue is a bounded queue with a lock for each end, so that producers
// and consumers do not contend with each other.
type BlockingQueue[T any] struct {
	ring  []T
	count atomic.Int64 // hands each slot from one end to the other

	putLock aqs.Mutex
	notFull *aqs.Cond
	tail    int

	takeLock aqs.Mutex
	notEmpty *aqs.Cond
	head     int
}

func NewBlockingQueue[T any](capacity int) *BlockingQueue[T] {
	q := &BlockingQueue[T]{ring: make([]T, capacity)}
	q.notFull, q.notEmpty = aqs.NewCond(&q.putLock), aqs.NewCond(&q.takeLock)
	return q
}

// Put waits for room, unless ctx is done first.
func (q *BlockingQueue[T]) Put(ctx context.Context, item T) error {
	q.putLock.Lock()
	for q.count.Load() == int64(len(q.ring)) {
		if err := q.notFull.WaitContext(ctx); err != nil {
			q.putLock.Unlock()
			return err
		}
	}
	q.ring[q.tail], q.tail = item, (q.tail+1)%len(q.ring)
	wasEmpty := q.count.Add(1) == 1
	q.putLock.Unlock()
	if wasEmpty {
		wakeAll(q.notEmpty)
	}
	return nil
}

// Take waits for an item, unless ctx is done first.
func (q *BlockingQueue[T]) Take(ctx context.Context) (item T, err error) {
	q.takeLock.Lock()
	for q.count.Load() == 0 {
		if err := q.notEmpty.WaitContext(ctx); err != nil {
			q.takeLock.Unlock()
			return item, err
		}
	}
	item, q.ring[q.head] = q.ring[q.head], item // leaves a zero value behind
	q.head = (q.head + 1) % len(q.ring)
	wasFull := q.count.Add(-1) == int64(len(q.ring))-1
	q.takeLock.Unlock()
	if wasFull {
		wakeAll(q.notFull)
	}
	return item, nil
}

// wakeAll takes the other end's lock, so that nobody there is between reading
// the count and waiting. The waiters move to that lock's queue still asleep.
func wakeAll(c *aqs.Cond) {
	c.L.Lock()
	defer c.L.Unlock()
	c.Broadcast()
}

// A bounded blocking queue with two locks and two conditions.
func ExampleCond_blockingQueue() {
	ctx, q := context.Background(), NewBlockingQueue[string](2)
	steps := []string{"pick", "pack", "label", "ship"}
	go func() {
		for _, step := range steps {
			if err := q.Put(ctx, step); err != nil {
				log.Fatal(err)
			}
		}
	}()
	for range steps {
		step, err := q.Take(ctx)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(step)
	}
	// Output:
	// pick
	// pack
	// label
	// ship
}
