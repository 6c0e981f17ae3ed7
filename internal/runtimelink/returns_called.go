//go:build !(lockspan_patched && amd64 && !purego && !lockspan_portable)

package runtimelink

// ReturnsAt is [Returns]. It must be inlined.
func ReturnsAt(uintptr) uint64 { return Returns() }
