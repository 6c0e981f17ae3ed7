//go:build lockspan_patched && amd64 && !purego && !lockspan_portable

package runtimelink

import "unsafe"

// frame is what a frame pointer addresses. A function that calls any other has one, just below its
// caller's stack pointer.
type frame struct {
	caller    *frame // nil in a goroutine's first function
	returnsTo uintptr
}

// ReturnsAt is [Returns] without a call. callerSP is the calling function's own sys.GetCallerSP().
//
// The stack must not move while that is a mere number, even in a build that inlines nothing.
//
//go:nosplit
//go:nocheckptr
//go:norace
func ReturnsAt(callerSP uintptr) uint64 {
	f := (*frame)(unsafe.Add(nil, callerSP-unsafe.Sizeof(frame{})))
	returns := f.offset()
	if f.caller != nil {
		returns |= f.caller.offset() << ReturnBits
	}
	return returns
}

// offset returns f's return address as an offset from CodeBase, or 0 if that does not fit.
//
//go:norace
func (f *frame) offset() uint64 {
	if offset := f.returnsTo - CodeBase; offset < 1<<ReturnBits {
		return uint64(offset)
	}
	return 0
}
