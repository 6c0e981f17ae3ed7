//go:build !lockspan_portable

// Package accessor stands for what "lockspan go" adds to package runtime under an exported name. Such a
// function can be inlined, which one that is reached by go:linkname cannot. Once the command has patched
// the runtime, it tells the compiler that this package's path means package runtime.
package accessor

import "github.com/petermattis/goid"

// LockspanGoroutine returns the calling goroutine's id.
func LockspanGoroutine() int64 { return goid.Get() }
