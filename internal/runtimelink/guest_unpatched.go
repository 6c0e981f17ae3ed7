//go:build !lockspan_patched

package runtimelink

// Enter does nothing.
func Enter() {}

// Leave does nothing.
func Leave() {}
