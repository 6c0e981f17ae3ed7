//go:build !lockspan_patched

package runtimelink

// Enter does nothing.
func Enter() {}

// Leave does nothing.
func Leave() {}

// Inside reports false.
func Inside() bool { return false }

// AsHost calls f.
func AsHost(f func()) { f() }

// AtExit does nothing.
func AtExit(func(code int, asleep bool), func(code int) int64) {}

// ExitingGoroutine returns 0.
func ExitingGoroutine() int64 { return 0 }

// WasClosed reports false.
func WasClosed(int) bool { return false }
