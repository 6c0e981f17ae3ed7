// Command channels parks and wakes goroutines as fast as channels can. It knows nothing of lockspan,
// so that BenchmarkChannels can build it with the go command and with lockspan's.
//
// It prints a line when it is ready, reads a number of operations, and prints another line when they
// are done.
package main

import (
	"flag"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"runtime"
	"sync"
	"time"

	"github.com/lockspan/lockspan/bench/internal/proof"
)

// pingPong sends n values to another goroutine, and waits for each to come back.
func pingPong(n int) {
	ping, pong := make(chan int), make(chan int)
	defer close(ping)
	go func() {
		for value := range ping {
			pong <- value
		}
	}()
	for i := range n {
		ping <- i
		<-pong
	}
}

// tokens takes n tokens in all. A holder yields, so that the others always find the channel full.
func tokens(n int) {
	const size, users = 8, 64
	taken := make(chan struct{}, size)
	var all sync.WaitGroup
	for i := range users {
		share := (n + i) / users // the shares add up to n
		all.Go(func() {
			for range share {
				taken <- struct{}{}
				runtime.Gosched()
				<-taken
			}
		})
	}
	all.Wait()
}

// inRequest returns a function that calls run in the handler of a request.
func inRequest(run func(int)) func(int) {
	sizes := make(chan int, 1)
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { run(<-sizes) }))
	return func(n int) {
		sizes <- n
		response, err := server.Client().Get(server.URL)
		if err == nil {
			err = response.Body.Close()
		}
		if err != nil {
			log.Fatal(err)
		}
	}
}

// setTimers leaves some on every processor, in all likelihood. The scheduler then reads the clock at each
// switch of goroutines, as it does for a timer of the observer's.
func setTimers() {
	var all sync.WaitGroup
	for range 4 * runtime.GOMAXPROCS(0) {
		all.Go(func() {
			time.AfterFunc(time.Hour, func() {})
			for began := time.Now(); time.Since(began) < time.Millisecond; { // so that others take the rest
				runtime.Gosched()
			}
		})
	}
	all.Wait()
}

func main() {
	shape := flag.String("shape", "ping-pong", "ping-pong or tokens")
	request := flag.Bool("request", false, "do it all for one HTTP request")
	timers := flag.Bool("timers", false, "keep timers pending, as a server does")
	flag.Parse()
	run := map[string]func(int){"ping-pong": pingPong, "tokens": tokens}[*shape]
	if run == nil {
		log.Fatalf("no shape %q", *shape)
	}
	if *request {
		run = inRequest(run)
	}
	if *timers {
		setTimers()
	}
	proof.WaitOnce()
	run(1000)
	fmt.Println("ready")
	var n int
	if _, err := fmt.Scanln(&n); err != nil {
		log.Fatal(err)
	}
	run(n)
	fmt.Println("done")
}
