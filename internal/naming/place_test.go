package naming

import (
	"reflect"
	"testing"
	"unsafe"

	"github.com/lockspan/lockspan/internal/callsite"
)

var onHeap unsafe.Pointer

func TestPlaceAgreesWithTheAllocatorForEverySize(t *testing.T) {
	const word = unsafe.Sizeof(onHeap)
	for _, element := range []reflect.Type{reflect.TypeFor[*int](), reflect.TypeFor[uintptr]()} {
		for words := 24 / word; words*word < 40000; words += 1 + words/40 {
			array, last := reflect.ArrayOf(int(words), element), (words-1)*word
			slot, start := slotFor(array)
			for range 2*large/slot + 2 {
				onHeap = reflect.New(array).UnsafePointer()
				if p := placeOf(unsafe.Add(onHeap, last)); p.size() != slot || p.offset() != start+last {
					t.Fatalf("the end of a %v is at %d of %d, want %d of %d", array, p.offset(), p.size(), start+last, slot)
				}
			}
		}
	}
	if p := placeOf(unsafe.Pointer(&onHeap)); p != 0 {
		t.Errorf("a global's place = %#x", p)
	}
}

func TestOriginsStayBoundedHoweverManyStacksThereAre(t *testing.T) {
	forget := func() {
		for i := range origins {
			origins[i].Store(nil)
		}
		originCount.Store(0)
	}
	t.Cleanup(forget)
	deep, shallow := make(map[*origin]bool), make(map[*origin]bool)
	for i := range uintptr(2 * maxOrigins) {
		deep[originOf(&callsite.Stack{1, topFrames: i})] = true
	}
	for i := range uintptr(2 * maxOrigins) {
		shallow[originOf(&callsite.Stack{1, i + 1})] = true
	}
	if len(deep) > maxWholeOrigins+1 || deep[&originUnkept] || len(deep)+len(shallow) > maxOrigins+2 {
		t.Errorf("%d origins for stacks that differ deep down, and %d for others", len(deep), len(shallow))
	}
}
