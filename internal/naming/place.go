package naming

import (
	"reflect"
	"slices"
	"unsafe"

	"github.com/lockspan/lockspan/internal/heap"
)

// place is where a lock lies in its object on the heap: its offset, and the
// object's size up to large. It is zero for a lock elsewhere, such as a global.
type place uint64

const large = heap.Page

func (p place) size() uintptr   { return uintptr(p & (2*large - 1)) }
func (p place) offset() uintptr { return uintptr(p / (2 * large)) }

func placeOf(lock unsafe.Pointer) place {
	offset, ok := heap.Offset(lock)
	if !ok {
		return 0
	}
	return place(offset)*(2*large) + place(heap.SlotSize(lock))
}

// The allocator puts a word before each object with pointers in this range of sizes.
const (
	header        = 8
	minWithHeader = 8*unsafe.Sizeof(uintptr(0))*unsafe.Sizeof(uintptr(0)) + 1
	maxWithHeader = 32768 - header
)

// slotFor returns the size, up to large, of the slot for a t, and where in it the
// object starts.
func slotFor(t reflect.Type) (slot, start uintptr) {
	size := t.Size()
	if size >= minWithHeader && size <= maxWithHeader && hasPointers(t) {
		start = header
	}
	return min(uintptr(cap(allocate(min(size+start, large)))), large), start
}

func hasPointers(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Array:
		return t.Len() > 0 && hasPointers(t.Elem())
	case reflect.Struct:
		for i := range t.NumField() {
			if hasPointers(t.Field(i).Type) {
				return true
			}
		}
		return false
	}
	return t.Kind() > reflect.Complex128
}

// allocate's result has the capacity of the allocator's size class.
//
//go:noinline
func allocate(size uintptr) []byte { return slices.Grow([]byte(nil), int(size)) }
