package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"

	"go.uber.org/goleak"

	"example.com/corpus/twin"
)

func (cases) LeaksNoGoroutine() {
	fmt.Println(goleak.Find())
	twin.Wait()
	twin.Settle()
	fmt.Println(goleak.Find())
}

func (cases) HasAnEmptyDefaultMux() {
	for _, path := range []string{"/", "/debug/requests", "/debug/vars", "/debug/pprof/", "/metrics"} {
		_, pattern := http.DefaultServeMux.Handler(httptest.NewRequest("GET", path, nil))
		fmt.Printf("%s %q\n", path, pattern)
	}
}
