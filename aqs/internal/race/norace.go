//go:build !race

// Package race tells the race detector how readers are ordered. This build has none.
package race

import "github.com/lockspan/lockspan/aqs/internal/word"

// Hide does nothing.
func Hide() {}

// Show does nothing.
func Show() {}

// ReadLocked does nothing.
func ReadLocked(*word.Atomic) {}

// ReadUnlocking does nothing.
func ReadUnlocking(*word.Atomic) {}

// WriteLocked does nothing.
func WriteLocked(*word.Atomic) {}
