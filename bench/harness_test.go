package main

import (
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// Every case calls its lock's concrete type from a loop of its own. Going
// through an interface or a type parameter would add the same indirect call to
// all of them, and flatter the slower ones.

// work burns about a nanosecond per round.
//
//go:noinline
func work(rounds int, x uint64) uint64 {
	for range rounds {
		x = x*6364136223846793005 + 1442695040888963407
	}
	return x
}

// section is how much work is done inside and outside the lock.
type section struct {
	name            string
	inside, outside int
}

var (
	short  = section{"short", 10, 10}
	medium = section{"medium", 100, 100}
	long   = section{"long", 2000, 2000}
)

// guarded is the data that a case's lock protects.
type guarded struct {
	_     [64]byte
	value uint64
	_     [64]byte
}

// contend shares b.N operations among goroutines, in batches, and times them.
// Each goroutine calls newWorker once and then the worker for each batch.
func contend(b *testing.B, goroutines int, newWorker func() func(ops int)) {
	const batch = 64
	var left atomic.Int64
	var ready, done sync.WaitGroup
	left.Store(int64(b.N))
	start := make(chan struct{})
	ready.Add(goroutines)
	for range goroutines {
		done.Go(func() {
			worker := newWorker()
			ready.Done()
			<-start
			for n := left.Add(-batch) + batch; n > 0; n = left.Add(-batch) + batch {
				worker(int(min(n, batch)))
			}
		})
	}
	ready.Wait()
	b.ResetTimer()
	close(start)
	done.Wait()
	b.StopTimer()
}

// shared makes every goroutine use the same worker.
func shared(worker func(ops int)) func() func(int) { return func() func(int) { return worker } }

// waits collects how long each acquire took. The lock under test guards it.
type waits struct{ all []time.Duration }

func newWaits(b *testing.B) *waits { return &waits{make([]time.Duration, 0, b.N)} }

func (w *waits) add(d time.Duration) { w.all = append(w.all, d) }

func (w *waits) report(b *testing.B) {
	slices.Sort(w.all)
	b.ReportMetric(float64(w.all[len(w.all)*999/1000]), "p99.9-ns")
	b.ReportMetric(float64(w.all[len(w.all)-1]), "max-ns")
	b.ReportMetric(0, "ns/op") // reading the clock distorts it
}
