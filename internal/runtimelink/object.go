//go:build go1.24

package runtimelink

import (
	"runtime"
	"weak"
)

// Object identifies an object without keeping it alive. A later one at the same address
// is unequal. The zero Object stands for memory whose end cannot be seen.
type Object struct{ start weak.Pointer[byte] }

// ObjectOf returns the object that p leads into.
func ObjectOf[T any](p *T) Object { return Object{weak.Make(StartOfObject(p))} }

// AfterFree has f(arg) called once o, which must be alive, has been collected. It reports false if
// that moment cannot be seen.
//
// The cleanup is attached to the start of the object, wherever in it a lock lies. The runtime keeps
// an object's cleanups in a list that is sorted by offset, so with their own offsets, those of a
// slice of a million locks would take quadratic time to add.
func AfterFree[T any](o Object, f func(T), arg T) (ok bool) {
	start := o.start.Value()
	if start == nil {
		return false
	}
	defer func() { _ = recover() }() // AddCleanup panics for an object in an arena, and ok stays false
	runtime.AddCleanup(start, f, arg)
	return true
}
