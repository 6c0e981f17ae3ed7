//go:build !((amd64 || arm64) && gc && !purego)

package callsite

import "runtime"

// callers fills pcs with return addresses and returns how many.
func callers(pcs []uintptr) int {
	const skip = 3 // runtime.Callers, callers and Capture
	return runtime.Callers(skip, pcs)
}
