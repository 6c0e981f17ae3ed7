package runtimelink

import "unsafe"

// Address returns where p points, as a key for tables. It stays the same while the
// object is alive, unless that is on a stack.
func Address[T any](p *T) uintptr { return uintptr(unsafe.Pointer(p)) }
