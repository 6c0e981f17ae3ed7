//go:build !lockspan_patched

package runtimelink

// Patched reports whether "lockspan go" has added to the runtime.
const Patched = false

// Inherited returns nil.
func Inherited() any { return nil }

// SetInherited does nothing.
func SetInherited(any) {}

// Creator returns 0.
func Creator() int64 { return 0 }

// SampleGoroutine sees nothing.
func SampleGoroutine(int64, []uintptr) (n int, status string, inherited any) { return 0, "", nil }

// WatchOnce does nothing.
func WatchOnce(func(address uintptr, leads bool) interface{ Done() }) {}
