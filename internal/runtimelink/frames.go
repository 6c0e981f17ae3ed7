//go:build (amd64 || arm64) && gc && !purego && !lockspan_portable

package runtimelink

// HasReturns reports whether [Returns] gives any on this platform.
const HasReturns = true

// Returns gives the place that the function which calls it returns to, and above that
// the place that its caller returns to. Each is an offset from [CodeBase] in [ReturnBits]
// bits, or 0 if it does not fit, as in a plugin.
func Returns() uint64

// Callers fills pcs with return addresses, beginning with that of its caller, and returns
// how many. It follows frame pointers, as the runtime's own tracer does, which takes about
// a twentieth of the time of runtime.Callers. It never reads outside the goroutine's stack,
// so it stops safely where C code called into Go.
//
//go:noescape
func Callers(pcs []uintptr) int
