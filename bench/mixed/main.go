// Command mixed has eight goroutines read and write under one RWMutex, in short sections. It knows only
// sync, so that BenchmarkMixedReads can build it with the go command and with lockspan's.
//
// It prints a line when it is ready, reads a number of operations, and prints another line when they are done.
package main

import (
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"sync"
	"sync/atomic"

	"github.com/lockspan/lockspan/bench/internal/proof"
)

const (
	goroutines = 8
	batch      = 64 // operations that a goroutine takes at a time
	section    = 10 // rounds of work, inside the lock and outside
)

var cache struct {
	_     [64]byte
	rw    sync.RWMutex
	_     [64]byte
	value uint64
	_     [64]byte
}

// work burns about a nanosecond per round.
//
//go:noinline
func work(x uint64) uint64 {
	for range section {
		x = x*6364136223846793005 + 1442695040888963407
	}
	return x
}

func use(operations int64, writes uint32) {
	for range operations {
		if rand.Uint32N(100) < writes {
			cache.rw.Lock()
			cache.value = work(cache.value)
			cache.rw.Unlock()
		} else {
			cache.rw.RLock()
			work(cache.value)
			cache.rw.RUnlock()
		}
		work(0)
	}
}

func main() {
	writes := flag.Uint("writes", 1, "the percentage of operations that write")
	flag.Parse()
	proof.WaitOnce()
	fmt.Println("ready")
	var n int64
	if _, err := fmt.Scanln(&n); err != nil {
		log.Fatal(err)
	}
	var left atomic.Int64
	left.Store(n)
	var users sync.WaitGroup
	for range goroutines {
		users.Go(func() {
			for n := left.Add(-batch) + batch; n > 0; n = left.Add(-batch) + batch {
				use(min(n, batch), uint32(*writes))
			}
		})
	}
	users.Wait()
	fmt.Println("done")
}
