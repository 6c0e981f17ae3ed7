//go:build (amd64 || arm64) && gc && !purego && !lockspan_portable

package runtimelink

// HasReturns reports whether [Returns] works on this platform.
const HasReturns = true

// Returns gives two return addresses: in the low [ReturnBits] bits that of the calling function, and
// in the next that of its caller. Each is an offset from [CodeBase], or 0 if that does not fit, as
// in a plugin.
func Returns() uint64

// Callers fills pcs with return addresses, beginning with that of its caller, and returns
// how many. It follows frame pointers, as the runtime's own tracer does, which takes about
// a twentieth of the time of runtime.Callers. It never reads outside the goroutine's stack,
// so it stops safely where C code called into Go.
//
//go:noescape
func Callers(pcs []uintptr) int
