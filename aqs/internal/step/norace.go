//go:build !race

package step

import "unsafe"

// RaceDisable does nothing.
func RaceDisable() {}

// RaceEnable does nothing.
func RaceEnable() {}

// RaceAcquire does nothing.
func RaceAcquire(unsafe.Pointer) {}

// RaceReleaseMerge does nothing.
func RaceReleaseMerge(unsafe.Pointer) {}
