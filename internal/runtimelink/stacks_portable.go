//go:build !(go1.26 && !go1.28 && !lockspan_portable)

package runtimelink

// HasStacks reports whether Stacks works.
const HasStacks = false

// Stacks returns nil.
func Stacks() [][]uintptr { return nil }
