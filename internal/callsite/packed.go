package callsite

import "github.com/lockspan/lockspan/internal/runtimelink"

// Packed is a packed call site: where, and in which request, a goroutine called a lock's method. It
// takes a nanosecond to make and one word to keep, so every acquire can afford one.
//
//	63              54 53                 27 26            0
//	| request number  | the caller's caller |  the caller  |
//
// The calls are return addresses, as offsets from [runtimelink.CodeBase]. The request number is
// explained in request_seq.go. Each part is 0 if it is unknown.
type Packed uint64

const (
	packedCalls = 2
	callMask    = 1<<runtimelink.ReturnBits - 1
	seqShift    = packedCalls * runtimelink.ReturnBits
)

// PackedHasCalls reports whether a packed call site has any calls on this platform.
const PackedHasCalls = runtimelink.HasReturns

// Here returns the place from which the calling function was called, with no request number. The
// calling function must not be inlined, or that would be the wrong place.
//
// A fast path converts the result of [runtimelink.ReturnsAt] instead, which may save a call.
func Here() Packed { return Packed(runtimelink.Returns()) }

// WithRequestSeq returns m with the present request number of goroutine.
func (m Packed) WithRequestSeq(goroutine int64) Packed {
	return m.WithoutRequestSeq() | Packed(counterOf(goroutine).Load())<<seqShift
}

// WithoutRequestSeq returns m without its request number.
func (m Packed) WithoutRequestSeq() Packed { return m & (1<<seqShift - 1) }

// Stack unpacks the calls in m.
func (m Packed) Stack() (s Stack) {
	for i := range packedCalls {
		offset := uintptr(m>>(i*runtimelink.ReturnBits)) & callMask
		if offset == 0 {
			break
		}
		s[i] = runtimelink.CodeBase + offset
	}
	return s
}

// Frames is [Stack.Frames] for the calls in m. It is empty if they are all wrappers, since the user
// of the lock is then out of sight.
func (m Packed) Frames() []Frame {
	s := m.Stack()
	a := s.analyze(Acquires)
	if a.truncated {
		return nil
	}
	return a.frames
}
