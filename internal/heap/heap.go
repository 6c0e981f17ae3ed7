// Package heap tells which of the garbage collector's objects a pointer leads into,
// and when that object has gone.
package heap

import "unsafe"

// Page is the allocator's. Every span holds at least one, and two objects of any
// smaller size.
const Page = 8192

// The runtime has promised to keep this symbol: go.dev/issue/67401. It ends the
// process if address is in the heap but in no object's slot.
//
//go:linkname findObject runtime.findObject
func findObject(address, referrer, referrerOffset uintptr) (base uintptr, span unsafe.Pointer, index uintptr)

// Offset returns how far p lies from the start of its object's slot. It reports false
// for memory that is not on the heap: a global, a mapping, or C's.
func Offset(p unsafe.Pointer) (offset uintptr, ok bool) {
	base, _, _ := findObject(uintptr(p), 0, 0)
	return uintptr(p) - base, base != 0
}

// SlotSize returns the size, up to Page, of the slot of an object on the heap. It
// measures the distance to a neighbour, and never probes outside the span.
func SlotSize(p unsafe.Pointer) uintptr {
	base, _, index := findObject(uintptr(p), 0, 0)
	if index > 0 {
		previous, _, _ := findObject(base-1, 0, 0)
		return min(base-previous, Page)
	}
	for probe := uintptr(8); probe <= Page; probe *= 2 {
		if next, _, _ := findObject(base+min(probe, Page-1), 0, 0); next != base {
			return min(next-base, Page)
		}
	}
	return Page
}
