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

// AfterFree has f(arg) called once o, which must be alive, has been collected. It
// reports false if that moment cannot be seen.
//
// The runtime sorts an object's cleanups by their offsets, in a list. All of ours are
// at offset 0, so a slice of a million locks takes linear time.
func AfterFree[T any](o Object, f func(T), arg T) (ok bool) {
	start := o.start.Value()
	if start == nil {
		return false
	}
	defer func() { _ = recover() }() // the runtime refuses an object in an arena
	runtime.AddCleanup(start, f, arg)
	return true
}
