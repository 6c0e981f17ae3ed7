// Asleep deadlocks with all its goroutines. It links no C, which would keep it from crashing.
package main

import "sync"

var left, right sync.Mutex

func main() {
	taken := make(chan struct{})
	left.Lock()
	go func() {
		right.Lock()
		close(taken)
		left.Lock()
	}()
	<-taken
	right.Lock()
}
