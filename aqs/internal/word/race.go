package word

import (
	"unsafe"

	"github.com/lockspan/lockspan/aqs/internal/step"
)

// This file tells the race detector how the readers of a lock are ordered.
//
// To the detector an atomic update orders everyone who makes one, which would hide a race between two
// readers. So readers update a lock between step.RaceDisable and step.RaceEnable, and state the real
// orderings with these methods: a reader follows the word's last writer, and the next writer follows
// the readers. Without the detector the methods compile to nothing.

// readersDone is the address at which readers release. Any within the lock would do, other than the
// word's own.
func (a *Atomic) readersDone() unsafe.Pointer { return unsafe.Add(unsafe.Pointer(a), 4) }

// RaceReadLocked comes after a reader's acquire.
func (a *Atomic) RaceReadLocked() { step.RaceAcquire(unsafe.Pointer(a)) }

// RaceReadUnlocking comes before a reader's release, and after the last look at the lock that the
// detector sees. A later look would seem to race with a last user who overwrites the lock.
func (a *Atomic) RaceReadUnlocking() { step.RaceReleaseMerge(a.readersDone()) }

// RaceWriteLocked comes after a writer's acquire.
func (a *Atomic) RaceWriteLocked() { step.RaceAcquire(a.readersDone()) }
