// Servers has each router, protocol and limit of a client. Its argument is a case, such as
// "gin GET /v1/shelves/7", which it repeats until its input ends.
package main

import (
	"io"
	"log"
	"os"
	"strings"
	"sync"
	"time"

	_ "go.opentelemetry.io/otel/sdk/trace" // a program that links the SDK may trace nothing
)

const (
	traceparent = "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01"
	slow        = 150 * time.Millisecond
)

// wait is a slow wait for a lock, whose line in the log shows the caller's request.
func wait() {
	var mu sync.Mutex
	mu.Lock()
	time.AfterFunc(slow, mu.Unlock)
	mu.Lock()
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func main() {
	go func() {
		io.Copy(io.Discard, os.Stdin)
		os.Exit(0)
	}()
	words := strings.Fields(os.Args[1])
	var run func()
	switch first := words[0]; {
	case routers[first] != nil:
		run = routed(routers[first](), words[1], words[2])
	case protocols[first] != nil:
		run = spoken(protocols[first], words[1:])
	case grpcServers[first] != nil:
		run = called(grpcServers[first](), words[1:])
	default:
		run = limits[os.Args[1]]()
	}
	for {
		run()
	}
}
