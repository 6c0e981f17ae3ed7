//go:build lockspan_patched

package runtimelink

import "unsafe"

// Patched reports whether "lockspan go" has added to the runtime. If not, the functions
// of this file do nothing.
const Patched = true

// Inherited returns the value of a field that the patch adds to each goroutine, and that a new
// goroutine copies from its creator. Package follow keeps the request there.
func Inherited() Passed { return Passed{field()} }

// SetInherited sets that field of the calling goroutine.
func SetInherited[T any](value *T) { setField(unsafe.Pointer(value)) }

//go:linkname field runtime.lockspanField
func field() unsafe.Pointer

//go:linkname setField runtime.lockspanSetField
func setField(unsafe.Pointer)

// Creator returns the goroutine that started the caller, or 0.
//
//go:linkname Creator runtime.lockspanCreator
func Creator() int64

// SampleGoroutine stops one other goroutine for as long as it takes to fill pcs with its stack. It
// returns the number of addresses, the status as a stack dump gives it, and the goroutine's
// [Inherited] value. The status is "" if the goroutine has exited.
func SampleGoroutine(goroutine int64, pcs []uintptr) (n int, status string, inherited Passed) {
	n, status, inherited.pointer = look(goroutine, pcs)
	return n, status, inherited
}

//go:linkname look runtime.lockspanLook
func look(goroutine int64, pcs []uintptr) (n int, status string, inherited unsafe.Pointer)

// WatchOnce installs a hook in every sync.Once, and must be called as a package is initialized.
// A goroutine calls f before it runs the Once's function (leads is then true), or before it waits
// for another that is running it. Afterwards it calls Done on the result, unless that is nil.
//
//go:linkname WatchOnce sync.lockspanWatchOnce
func WatchOnce(f func(address uintptr, leads bool) interface{ Done() })
