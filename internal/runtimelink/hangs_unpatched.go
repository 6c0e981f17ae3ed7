//go:build !lockspan_patched

package runtimelink

import "time"

// WaitsFor does nothing.
func WaitsFor(uintptr) {}

// Untraced holds a pointer, which in this build the garbage collector sees like any other.
type Untraced[I any] struct{ pointer I }

// Untrace wraps a pointer.
func Untrace[I any](pointer I) Untraced[I] { return Untraced[I]{pointer} }

// Get returns the pointer.
func (u *Untraced[I]) Get() I { return u.pointer }

// TestField is empty in every goroutine.
type TestField[T any] struct{}

// Get returns nil.
func (TestField[T]) Get() *T { return nil }

// Set does nothing.
func (TestField[T]) Set(*T) {}

// Others does nothing.
func (TestField[T]) Others(time.Duration, func(goroutine int64, test *T, busy bool)) {}

// Leaks does nothing.
func Leaks(func(goroutine int64)) {}

// Idle returns false.
func Idle() bool { return false }
