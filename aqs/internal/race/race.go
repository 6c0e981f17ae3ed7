//go:build race

// Package race tells the race detector how readers are ordered.
//
// To the detector an atomic update orders everyone who makes one, which would hide a
// race between two readers. So readers update a lock unseen, and state the real orderings:
// they follow the word's last writer, and the next writer follows them.
package race

import (
	"runtime"
	"unsafe"

	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/aqs/internal/word"
)

// Hide makes the caller's synchronization unseen until Show. It hides nothing from under
// a test scheduler, whose switch between threads would be hidden too.
func Hide() {
	if !step.Exploring() {
		runtime.RaceDisable()
	}
}

// Show undoes Hide.
func Show() {
	if !step.Exploring() {
		runtime.RaceEnable()
	}
}

func readersDone(w *word.Atomic) unsafe.Pointer { return unsafe.Add(unsafe.Pointer(w), 4) }

// ReadLocked follows a reader's acquire.
func ReadLocked(w *word.Atomic) { runtime.RaceAcquire(unsafe.Pointer(w)) }

// ReadUnlocking comes after a reader's last visible look at the lock, or that look would
// seem to race with a last user who overwrites it.
func ReadUnlocking(w *word.Atomic) { runtime.RaceReleaseMerge(readersDone(w)) }

// WriteLocked follows a writer's acquire.
func WriteLocked(w *word.Atomic) { runtime.RaceAcquire(readersDone(w)) }
