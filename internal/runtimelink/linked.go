//go:build !lockspan_portable

package runtimelink

import (
	"unsafe"

	accessor "github.com/lockspan/lockspan/internal/runtimelink/accessor" // which may mean package runtime
)

// The runtime promises to keep these symbols: go.dev/issue/67401.

// Nanotime reads the monotonic clock, which testing/synctest does not fake.
//
//go:linkname Nanotime runtime.nanotime
func Nanotime() int64

// CanSpin reports whether package sync would spin in this round, counted from 0. It would not
// while other goroutines are waiting for the caller's processor.
//
//go:linkname CanSpin sync.runtime_canSpin
func CanSpin(round int) bool

// Yield lets the goroutine that the caller has just woken run first.
//
//go:linkname Yield runtime.goyield
func Yield()

// Labels returns the address of the calling goroutine's profiler labels, or nil. What lies
// there is somebody else's, and is never read.
//
//go:linkname Labels runtime/pprof.runtime_getProfLabel
func Labels() *byte

// HasLabels reports whether Labels works.
const HasLabels = true

//go:linkname findObject runtime.findObject
func findObject(address, referrer, referrerOffset uintptr) (base uintptr, span unsafe.Pointer, index uintptr)

// StartOfObject returns the start of the object on the heap that p leads into. It returns
// nil for a global, a mapping, or C's memory.
func StartOfObject[T any](p *T) *byte {
	base, _, _ := findObject(Address(p), 0, 0)
	if base == 0 {
		return nil
	}
	offset := int(Address(p) - base)
	return (*byte)(unsafe.Add(unsafe.Pointer(p), -offset))
}

// UncheckedGoroutine is [Goroutine] without the fallback. Its result is wrong unless [Trusted].
func UncheckedGoroutine() int64 { return accessor.LockspanGoroutine() }
