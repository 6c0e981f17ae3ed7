//go:build !((amd64 || arm64) && gc && !purego && !lockspan_portable)

package runtimelink

import "runtime"

// HasReturns reports whether [Returns] works on this platform. Without frame pointers it would
// cost many times what a lock does.
const HasReturns = false

// Returns gives 0.
func Returns() uint64 { return 0 }

// Callers fills pcs with return addresses, beginning with that of its caller, and returns
// how many.
func Callers(pcs []uintptr) int {
	const skip = 3 // runtime.Callers, this function and its caller
	return runtime.Callers(skip, pcs)
}
