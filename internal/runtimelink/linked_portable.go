//go:build lockspan_portable

package runtimelink

import (
	"runtime"
	"time"
)

var start = time.Now()

// Nanotime reads the monotonic clock. Inside a testing/synctest bubble it is wrong.
func Nanotime() int64 { return int64(time.Since(start)) }

// CanSpin reports false.
func CanSpin(int) bool { return false }

// Yield lets other goroutines run.
func Yield() { runtime.Gosched() }

// Labels returns nil.
func Labels() *byte { return nil }

// HasLabels reports whether Labels works.
const HasLabels = false

// StartOfObject returns nil, as for memory that is not on the heap.
func StartOfObject[T any](*T) *byte { return nil }

// UncheckedGoroutine is Goroutine.
func UncheckedGoroutine() int64 { return idFromStack() }
