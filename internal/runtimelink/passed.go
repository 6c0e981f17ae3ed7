package runtimelink

import "unsafe"

// Passed is what a goroutine has been given by [SetInherited], or has inherited.
type Passed struct{ pointer unsafe.Pointer }

// PassedAs returns that pointer, or nil. A program may use it and SetInherited with only one T.
func PassedAs[T any](p Passed) *T { return (*T)(p.pointer) }
