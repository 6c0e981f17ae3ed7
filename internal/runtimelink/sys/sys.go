// Package sys stands for Go's internal/runtime/sys, whose functions the compiler turns into single
// instructions. The go command lets nobody outside Go import that. So "lockspan go", once it has
// patched the runtime, tells the compiler that this package's path means that one.
//
// It cannot be hidden behind a function of package runtimelink, since the compiler does not inline a
// function that asks for its own caller.
package sys

// GetCallerSP returns the stack pointer of the calling function's caller, for [runtimelink.ReturnsAt].
// Where this package stands for no other, it returns 0, and ReturnsAt does without.
func GetCallerSP() uintptr { return 0 }
