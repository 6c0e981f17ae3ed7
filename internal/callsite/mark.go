package callsite

import "github.com/lockspan/lockspan/internal/runtimelink"

// Mark is where and when a goroutine called a lock's method, in a form that takes a
// nanosecond to make and one word to keep:
//
//	63    54 53                 27 26            0
//	| tick  | the caller's caller |  the caller  |
//
// The zero Mark is unknown.
type Mark uint64

const tickShift = 2 * runtimelink.ReturnBits

// Marks reports whether a Mark has calls on this platform.
const Marks = runtimelink.HasReturns

// Here returns where the function that calls it was called. That must not be inlined.
func Here() Mark { return Mark(runtimelink.Returns()) }

// By adds the tick of the goroutine that made m.
func (m Mark) By(goroutine int64) Mark {
	return m.Place() | Mark(counterOf(goroutine).Load())<<tickShift
}

// Place returns m without its tick.
func (m Mark) Place() Mark { return m & (1<<tickShift - 1) }

// Stack returns the calls in m.
func (m Mark) Stack() (s Stack) {
	for i := range 2 {
		offset := uintptr(m>>(i*runtimelink.ReturnBits)) & (1<<runtimelink.ReturnBits - 1)
		if offset == 0 {
			break
		}
		s[i] = runtimelink.CodeBase + offset
	}
	return s
}
