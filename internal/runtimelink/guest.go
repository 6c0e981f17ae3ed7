//go:build lockspan_patched

package runtimelink

import _ "unsafe" // for go:linkname

// Enter begins a guest section: lockspan's own work, on any goroutine. The race detector does
// not see it, an exit lets it finish, and the goroutines and timers that it starts are hidden
// from the program. Sections nest, and must call the program's code only through [AsHost].
//
//go:linkname Enter runtime.lockspanEnter
func Enter()

// Leave ends a guest section.
//
//go:linkname Leave runtime.lockspanLeave
func Leave()

// Inside reports whether the caller is in a guest section.
//
//go:linkname Inside runtime.lockspanInside
func Inside() bool

// AsHost calls the program's code, outside any guest section. Once an exit has begun it does not.
//
//go:linkname AsHost runtime.lockspanAsHost
//go:noescape
func AsHost(f func())

// AtExit has hook called once, on a goroutine of lockspan's, when main returns or os.Exit is
// called. The program's goroutines have stopped by then, and the exit waits for the hook for up
// to limit nanoseconds. It is also called before the crash of a program whose goroutines are all asleep.
//
//go:linkname AtExit runtime.lockspanAtExit
func AtExit(hook func(code int, asleep bool), limit func(code int) int64)

// ExitingGoroutine returns the one that has begun the exit, or 0.
//
//go:linkname ExitingGoroutine runtime.lockspanExitingGoroutine
func ExitingGoroutine() int64

// WasClosed reports whether the program has ever closed one of the three standard descriptors.
//
//go:linkname WasClosed syscall.lockspanWasClosed
func WasClosed(fd int) bool
