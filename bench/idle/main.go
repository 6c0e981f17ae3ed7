// Command idle uses a lock that nobody else wants. It knows only sync, so that BenchmarkIdleLock can
// build it with the go command and with lockspan's.
//
// Its argument names the lock. It prints a line when it is ready, reads a number of operations, and
// prints another line when they are done.
package main

import (
	"fmt"
	"log"
	"os"
	"sync"

	"github.com/lockspan/lockspan/bench/internal/proof"
)

var (
	mu sync.Mutex
	rw sync.RWMutex
)

var loops = map[string]func(n int){
	"Mutex": func(n int) {
		for range n {
			mu.Lock()
			mu.Unlock()
		}
	},
	"RWMutex-read": func(n int) {
		for range n {
			rw.RLock()
			rw.RUnlock()
		}
	},
	"RWMutex-write": func(n int) {
		for range n {
			rw.Lock()
			rw.Unlock()
		}
	},
}

func main() {
	if len(os.Args) != 2 || loops[os.Args[1]] == nil {
		log.Fatal("usage: idle Mutex|RWMutex-read|RWMutex-write")
	}
	proof.WaitOnce()
	fmt.Println("ready")
	var n int
	if _, err := fmt.Scanln(&n); err != nil {
		log.Fatal(err)
	}
	loops[os.Args[1]](n)
	fmt.Println("done")
}
