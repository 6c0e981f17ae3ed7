package runtimelink

import (
	"reflect"
	"runtime"
	"unsafe"
)

// Address returns where p points, as a key for tables. It stays the same while the object is alive,
// unless that is on a stack.
func Address[T any](p *T) uintptr { return uintptr(unsafe.Pointer(p)) }

// CodeBase is the address of a function that the linker puts before all of the program's own. A
// return address can be kept in fewer bits as an offset from it.
var CodeBase = reflect.ValueOf(runtime.Gosched).Pointer()

// ReturnBits is the width of each offset that [Returns] gives, which covers 128 MB of code.
const ReturnBits = 27
