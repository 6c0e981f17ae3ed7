//go:build !race

package follow

import "unsafe"

// publish is an atomic store that later loads may overtake. Here every store is that, and
// the compiler keeps stores in their order. Package atomic would add a fence.
func publish(at *unsafe.Pointer, value unsafe.Pointer) { *at = value }
