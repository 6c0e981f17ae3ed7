//go:build race

package aqs

import (
	"runtime"
	"unsafe"
)

// To the race detector an atomic update orders everyone who makes one, which
// would hide a race between two readers. So readers update the word unseen and
// state the real orderings: they follow the word's last writer, and the next
// writer follows them.

func (c *core) readersDone() unsafe.Pointer { return unsafe.Add(unsafe.Pointer(&c.word), 4) }

func raceHide()                    { runtime.RaceDisable() }
func raceShow()                    { runtime.RaceEnable() }
func (c *core) raceReadLocked()    { runtime.RaceAcquire(unsafe.Pointer(&c.word)) }
func (c *core) raceReadUnlocking() { runtime.RaceReleaseMerge(c.readersDone()) }
func (c *core) raceWriteLocked()   { runtime.RaceAcquire(c.readersDone()) }
