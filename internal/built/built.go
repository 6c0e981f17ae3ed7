// Package built is where the parts of a program that "lockspan go" has built meet: the code that
// its patches add to other packages, the pipeline that starts by itself, and any that the program starts.
//
// A patched package, such as net/http, testing or OpenTelemetry's SDK, cannot import the pipeline,
// which imports it. So both import this package, which has only hooks and small tables:
//
//	requests.go    servers and routers tell of their requests
//	response.go    an HTTP server tells what a handler does with its response
//	providers.go   the SDK tells of the tracer providers that the program makes
//	spanqueues.go  the SDK tells how full its batch processors are
//	judge.go       package testing tells of each test
//	built.go       the observer and the pipelines call each other
//
// Its code runs on the goroutine of whoever calls it, and takes its locks only inside guest
// sections. It must import nothing that has a patch which imports it. In an ordinary build no
// patch calls it.
package built

import (
	"os"
	"sync/atomic"

	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Hook is a function that may be absent.
type Hook struct{ f atomic.Pointer[func()] }

// Set replaces the function. Nil removes it.
func (h *Hook) Set(f func()) { h.f.Store(&f) }

// Call calls the function, if there is one.
func (h *Hook) Call() {
	if f := h.f.Load(); f != nil && *f != nil {
		(*f)()
	}
}

// Yield is called before an observer or a pipeline starts. It stops the pipeline that
// started by itself, to make way for the program's.
var Yield Hook

// Drain is called before the program flushes or closes a tracer provider. It gives the
// observer's first sink, which makes the spans, a moment to handle all that has been observed.
// The others are not waited for: nobody may be reading the log.
var Drain Hook

// Drained is called on that sink's goroutine once it has, so that it can finish what it has kept back.
var Drained Hook

// AllAsleep is set once the runtime has found that no goroutine of the program can ever run
// again. An observer that is then stopped reports the waits still under way, at any age.
var AllAsleep atomic.Bool

// Stdout and Stderr are the process's. This package is initialized before the program's,
// which may give package os others.
var (
	Stdout = os.Stdout
	Stderr = os.Stderr
)

// AsHost returns a function that calls f, which is the program's, through [runtimelink.AsHost].
func AsHost[T any](f func(T)) func(T) {
	return func(value T) {
		runtimelink.AsHost(func() { f(value) })
	}
}
