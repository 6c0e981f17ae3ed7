//go:build !go1.24

package runtimelink

// Object would identify an object. Go 1.23 has no weak pointers.
type Object struct{}

// ObjectOf returns the zero Object.
func ObjectOf[T any](*T) Object { return Object{} }

// AfterFree reports false: Go 1.23 has no cleanups.
func AfterFree[T any](Object, func(T), T) bool { return false }
