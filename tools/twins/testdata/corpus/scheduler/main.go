// Scheduler does, in a slow request, what the runtime's timelines take note of. It uses cgo.
package main

import (
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"time"

	"example.com/corpus/twin"
)

type cases struct{}

func main() { twin.Main(cases{}) }

// long is more than a tick of the timelines' clock, so that a wait of this length is written down.
const long = 15 * time.Millisecond

// inRequest calls f in a handler.
func inRequest(f func()) {
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { f() }))
	defer server.Close()
	response, err := server.Client().Get(server.URL)
	twin.Check(err)
	twin.Check(response.Body.Close())
}

// repeat calls f in one request, for long enough that lockspan stops the goroutines to look at
// them. It prints each result once.
func repeat(f func() string) {
	results := make(map[string]bool)
	inRequest(func() {
		for began := time.Now(); time.Since(began) < 500*time.Millisecond; {
			results[f()] = true
		}
	})
	for _, result := range slices.Sorted(maps.Keys(results)) {
		fmt.Println(result)
	}
}

func panicOf(f func()) (value any) {
	defer func() { value = recover() }()
	f()
	return nil
}

// deep calls f under so many frames that the stack has to move.
func deep(frames int, f func()) {
	if frames == 0 {
		f()
		return
	}
	deep(frames-1, f)
}
