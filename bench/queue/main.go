// Command queue passes items from producers to consumers through a bounded queue. It
// knows only sync, so that BenchmarkBoundedQueue can build it with the go command and
// with lockspan's.
//
// It prints a line when it is ready, reads a number of items, and prints another line
// when they have all been consumed.
package main

import (
	"flag"
	"fmt"
	"log"
	"sync"
	"time"
)

type queue struct {
	mu                sync.Mutex
	notFull, notEmpty *sync.Cond // may be the same one
	items             []uint64
	head, length      int
}

func newQueue(capacity int, twoConds bool) *queue {
	q := &queue{items: make([]uint64, capacity)}
	q.notFull = sync.NewCond(&q.mu)
	q.notEmpty = q.notFull
	if twoConds {
		q.notEmpty = sync.NewCond(&q.mu)
	}
	return q
}

func (q *queue) put(item uint64) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for q.length == len(q.items) {
		q.notFull.Wait()
	}
	q.items[(q.head+q.length)%len(q.items)] = item
	q.length++
	q.wake(q.notEmpty)
}

func (q *queue) take() uint64 {
	q.mu.Lock()
	defer q.mu.Unlock()
	for q.length == 0 {
		q.notEmpty.Wait()
	}
	item := q.items[q.head]
	q.head = (q.head + 1) % len(q.items)
	q.length--
	q.wake(q.notFull)
	return item
}

// wake broadcasts on a shared Cond, where a signal could go to the wrong side.
func (q *queue) wake(c *sync.Cond) {
	if q.notFull == q.notEmpty {
		c.Broadcast()
	} else {
		c.Signal()
	}
}

// waitOnce makes a wait that an observer logs, which proves that there is one.
func (q *queue) waitOnce() {
	q.mu.Lock()
	time.AfterFunc(50*time.Millisecond, q.mu.Unlock)
	q.mu.Lock()
	q.mu.Unlock()
}

// work burns about 100 ns.
//
//go:noinline
func work(x uint64) uint64 {
	for range 100 {
		x = x*6364136223846793005 + 1442695040888963407
	}
	return x
}

func (q *queue) pass(items, pairs int) {
	var all sync.WaitGroup
	for i := range pairs {
		share := (items + i) / pairs // the shares add up to items
		all.Go(func() {
			for n := range share {
				q.put(work(uint64(n)))
			}
		})
		all.Go(func() {
			for range share {
				work(q.take())
			}
		})
	}
	all.Wait()
}

func main() {
	capacity := flag.Int("capacity", 16, "how many items the queue holds")
	pairs := flag.Int("pairs", 1, "how many producers there are, and how many consumers")
	wake := flag.String("wake", "broadcast", "broadcast on one Cond, or signal on two")
	flag.Parse()

	q := newQueue(*capacity, *wake == "signal")
	q.waitOnce()
	fmt.Println("ready")
	var items int
	if _, err := fmt.Scanln(&items); err != nil {
		log.Fatal(err)
	}
	q.pass(items, *pairs)
	fmt.Println("done")
}
