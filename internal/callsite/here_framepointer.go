//go:build (amd64 || arm64) && gc && !purego

package callsite

import (
	"runtime"
	"unsafe"

	"github.com/lockspan/lockspan/internal/cacheline"
	"github.com/lockspan/lockspan/internal/goroutine"
)

// Marks reports whether [Here] gives marks on this platform.
const Marks = true

// Here returns the calling goroutine's id, if [Trusted], and where the function
// that calls Here was called. That function must not be inlined.
func Here() (id int64, site Mark)

// descriptorWord returns a word of the runtime's description of the caller.
func descriptorWord(offset uintptr) uintptr

// Every lock operation reads layout, and nothing writes it after start-up.
type runtimeLayout struct {
	_          cacheline.Pad
	id, labels uintptr // offsets in a goroutine's descriptor, or 0 if not found
	base       uintptr // the address of code that comes before all of the program's own
	_          cacheline.Pad
}

var layout runtimeLayout

// Trusted reports whether [Here] returns the right id in this program.
func Trusted() bool { return layout.id != 0 }

// The offsets move between Go releases, so they are searched for. It takes two
// goroutines to tell an id from a small number that happens to equal it, and more
// when one of them meets such a number: a running goroutine's status is 2.
func init() {
	early := runtime.Gosched
	layout.base = **(**uintptr)(unsafe.Pointer(&early))
	last := searchDescriptor()
	for range 4 {
		found := searchDescriptor()
		if found == last {
			layout.id, layout.labels = found[0], found[1]
			return
		}
		last = found
	}
}

func searchDescriptor() [2]uintptr {
	found := make(chan [2]uintptr)
	go func() {
		inherited, empty := goroutine.Labels(), unsafe.Pointer(new([4]unsafe.Pointer))
		goroutine.SetLabels(empty)
		offsets := [2]uintptr{offsetOf(uintptr(goroutine.ID())), offsetOf(uintptr(empty))}
		goroutine.SetLabels(inherited)
		found <- offsets
	}()
	return <-found
}

func offsetOf(value uintptr) uintptr {
	const descriptorSize = 416 // at least
	for offset := uintptr(8); offset < descriptorSize; offset += 8 {
		if descriptorWord(offset) == value {
			return offset
		}
	}
	return 0
}
