// Package built joins the parts of a program that "lockspan go" has built: the
// code that it adds to other packages, the pipeline that starts by itself, and any
// that the program starts. In an ordinary build nothing here is ever set.
package built

import (
	"os"
	"sync/atomic"

	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Requests is told of those that net/http serves, on the goroutine that serves one.
type Requests struct {
	Serves func(method, traceparent string) (done func())
	Routed func(method, pattern string)
}

// Server is nil unless the program links no SDK.
var Server atomic.Pointer[Requests]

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

var (
	// Yield stops the pipeline that started by itself, to make way for the program's.
	Yield Hook

	// Drain gives the observer's first sink, which makes the spans, a moment to handle all that
	// has been observed. The others are not waited for: nobody may be reading the log.
	Drain Hook
)

// AsHost returns a function that calls f, which is the program's, through [runtimelink.AsHost].
func AsHost[T any](f func(T)) func(T) {
	return func(value T) {
		runtimelink.AsHost(func() { f(value) })
	}
}

// Stdout and Stderr are the process's. This package is initialized before the program's,
// which may give package os others.
var (
	Stdout = os.Stdout
	Stderr = os.Stderr
)
