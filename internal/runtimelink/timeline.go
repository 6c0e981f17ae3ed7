//go:build lockspan_patched

package runtimelink

import (
	"sync"
	"unsafe"
)

// KeepTimelines has the runtime write down intervals from now on. Those under way are included.
func KeepTimelines() { ringsMade.Do(makeRings) }

var ringsMade sync.Once

//go:linkname makeRings runtime.lockspanMakeRings
func makeRings()

// Timeline returns the calling goroutine's latest interval.
//
//go:linkname Timeline runtime.lockspanTimeline
func Timeline() Handle

// EndLap writes an interval for the calling goroutine, which may be empty.
//
//go:linkname EndLap runtime.lockspanEndLapNow
func EndLap()

// DropToken says that the calling goroutine's further work has nothing to do with a token that it took.
//
//go:linkname DropToken runtime.lockspanDropToken
func DropToken()

// Read copies an interval, and returns what its goroutine passed on. It reports false if
// that has been overwritten.
func (h Handle) Read(into *Interval) (inherited Passed, ok bool) {
	inherited.pointer, ok = read(h, into)
	return inherited, ok
}

//go:linkname read runtime.lockspanRead
//go:noescape
func read(Handle, *Interval) (unsafe.Pointer, bool)

// Recent goes through the intervals that each processor has written, latest first. If see returns
// false, it goes on to the next processor.
//
//go:linkname Recent runtime.lockspanRecent
func Recent(see func(Handle) (more bool))

// Census lists the goroutines, and stops none.
func Census(see func(Live)) {
	census(func(place int, id, creator int64, keeps TokenID) { see(Live{id, creator, keeps, place}) })
}

//go:linkname census runtime.lockspanCensus
func census(see func(place int, id, creator int64, keeps TokenID))

// Present is Read for the interval that g is in now. It stops g for a moment, and reports false if g has ended.
func (g Live) Present(into *Interval) (inherited Passed, ok bool) {
	inherited.pointer, ok = present(g.Place, g.ID, into)
	return inherited, ok
}

//go:linkname present runtime.lockspanPresent
//go:noescape
func present(place int, id int64, into *Interval) (unsafe.Pointer, bool)

// AddressOf returns the return address that an entry of a Stack stands for.
//
//go:linkname AddressOf runtime.lockspanAddressOf
func AddressOf(offset uint32) uintptr

// StatusOf words the Reason of a wait as a stack dump does.
//
//go:linkname StatusOf runtime.lockspanReason
func StatusOf(reason uint8) string
