//go:build !lockspan_explore

package step

import (
	"math/rand/v2"
	"sync/atomic"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Bool is the standard type. It is embedded, like those below, because through an alias the compiler
// would not inline its methods.
type Bool struct{ atomic.Bool }

// Int64 is the standard type.
type Int64 struct{ atomic.Int64 }

// Uint32 is the standard type.
type Uint32 struct{ atomic.Uint32 }

// Uint64 is the standard type.
type Uint64 struct{ atomic.Uint64 }

// Pointer is the standard type.
type Pointer[T any] struct{ atomic.Pointer[T] }

// Mutex is for a critical section that contains steps.
type Mutex = runtimelink.SpinMutex

// Exploring reports whether a test scheduler is in charge of the caller.
func Exploring() bool { return false }

// Yield marks a step that is not an atomic operation.
func Yield() {}

// Block marks an operation that would block until ready reports true.
func Block(func() bool) {}

// Now is the clock of package aqs.
func Now() clock.Instant { return clock.Now() }

// Random returns a random number.
func Random() uint32 { return rand.Uint32() }

// Ordinal returns a number that differs between goroutines, mostly in its low bits.
func Ordinal(goroutine int64) int { return int(goroutine) }

// Table returns the buckets of a process-wide table.
func Table[T any](buckets []T) []T { return buckets }
