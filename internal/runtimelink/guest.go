//go:build lockspan_patched

package runtimelink

import _ "unsafe" // for go:linkname

// lockspan is a guest in the process, and the program, its host, should be unable to tell that it is
// there. So all of lockspan's own work, on any goroutine, lies between Enter and Leave. The patched
// runtime treats such a guest section specially:
//
//   - The race detector does not see it, so our mutexes do not hide the program's races.
//   - Goroutines and timers that it starts are hidden from the program.
//   - An exit lets it finish, so no goroutine is stopped while it holds a mutex of ours.

// Enter begins a guest section. Sections nest, and must call the program's code only through [AsHost].
// The one exception is the two predicates of trace's API, Sink.Wants and Config.Missed, which must not block.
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

// AsHost calls f, which is the program's code, as if outside any guest section. Once an exit has
// begun it does not call f at all.
//
//go:linkname AsHost runtime.lockspanAsHost
//go:noescape
func AsHost(f func())

// AtExit has hook called once, on a goroutine of lockspan's, when main returns or os.Exit is
// called. The program's goroutines have stopped by then, and the exit waits for the hook for up
// to limit nanoseconds. The hook is also called, with asleep set, before the crash of a program whose
// goroutines are all asleep.
//
//go:linkname AtExit runtime.lockspanAtExit
func AtExit(hook func(code int, asleep bool), limit func(code int) int64)

// ExitingGoroutine returns the goroutine that has begun the exit, or 0.
//
//go:linkname ExitingGoroutine runtime.lockspanExitingGoroutine
func ExitingGoroutine() int64

// WasClosed reports whether the program has ever closed fd, which is 0, 1 or 2.
//
//go:linkname WasClosed syscall.lockspanWasClosed
func WasClosed(fd int) bool
