// Idle has cases that are measured, and not compared.
package main

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"runtime"
	"runtime/debug"
	"sync"
	"time"

	"example.com/corpus/twin"
)

type cases struct{}

func main() { twin.Main(cases{}) }

// serve has one slow request served, and leaves the server and the connection open.
func serve() {
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		twin.Wait()
		time.Sleep(100 * time.Millisecond)
	}))
	response, err := server.Client().Get(server.URL)
	twin.Check(err)
	twin.Check(response.Body.Close())
}

// Rests until its input is closed.
func (cases) Rests() {
	serve()
	fmt.Println("served")
	io.Copy(io.Discard, os.Stdin)
}

// ParksGoroutines prints how many bytes of heap and stack each takes.
func (cases) ParksGoroutines() {
	const count = 50_000
	inUse := func() int64 {
		runtime.GC()
		var stats runtime.MemStats
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc + stats.StackInuse)
	}
	serve()
	debug.SetGCPercent(-1) // a collection changes the size with which stacks begin
	before := inUse()
	var started sync.WaitGroup
	started.Add(count)
	tokens, never := make(chan struct{}, count), make(chan struct{})
	for range count {
		go func() {
			tokens <- struct{}{}
			started.Done()
			<-never
		}()
	}
	started.Wait()
	fmt.Println((inUse() - before) / count)
}
