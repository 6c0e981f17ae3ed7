//go:build !lockspan_patched

package runtimelink

// Patched reports whether "lockspan go" has added to the runtime.
const Patched = false

// Inherited returns nothing.
func Inherited() Passed { return Passed{} }

// SetInherited does nothing.
func SetInherited[T any](*T) {}

// Creator returns 0.
func Creator() int64 { return 0 }

// SampleGoroutine sees nothing.
func SampleGoroutine(int64, []uintptr) (n int, status string, inherited Passed) {
	return 0, "", Passed{}
}

// WatchOnce does nothing.
func WatchOnce(func(address uintptr, leads bool) interface{ Done() }) {}
