//go:build race

package step

import (
	"runtime"
	"unsafe"
)

// RaceDisable hides the caller's synchronization from the race detector until RaceEnable. It does
// nothing under a test scheduler, whose switch between threads would be hidden too.
func RaceDisable() {
	if !Exploring() {
		runtime.RaceDisable()
	}
}

// RaceEnable undoes RaceDisable.
func RaceEnable() {
	if !Exploring() {
		runtime.RaceEnable()
	}
}

// RaceAcquire tells the race detector that the caller follows all that was released at address.
func RaceAcquire(address unsafe.Pointer) { runtime.RaceAcquire(address) }

// RaceReleaseMerge adds what the caller has done so far to what is released at address.
func RaceReleaseMerge(address unsafe.Pointer) { runtime.RaceReleaseMerge(address) }
