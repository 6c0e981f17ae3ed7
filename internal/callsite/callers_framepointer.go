//go:build (amd64 || arm64) && gc && !purego

package callsite

// callers fills pcs with return addresses and returns how many. It follows
// frame pointers, as the runtime's own tracer does, which takes about a
// twentieth of the time of runtime.Callers. It never reads outside the
// goroutine's stack, so it stops safely where C code called into Go.
//
//go:noescape
func callers(pcs []uintptr) int
