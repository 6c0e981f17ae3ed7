//go:build !amd64 || race

package follow

import (
	"sync/atomic"
	"unsafe"
)

// publish is an atomic store that later loads may overtake.
func publish(at *unsafe.Pointer, value unsafe.Pointer) { atomic.StorePointer(at, value) }
