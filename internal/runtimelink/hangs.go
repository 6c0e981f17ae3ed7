//go:build lockspan_patched

package runtimelink

import (
	"reflect"
	"time"
	"unsafe"
)

// Go's search for leaked goroutines is a garbage collection in which a blocked goroutine is no root.
// One that waits for something which no running goroutine can reach will never be woken, and has
// leaked. WaitsFor and the type below make that work for the waiters of our locks too.

// WaitsFor tells the runtime that the caller is about to sleep for the lock at this address. The
// caller passes 0 once it is awake.
//
//go:linkname WaitsFor runtime.lockspanWaitsFor
func WaitsFor(lock uintptr)

// Untraced holds a pointer, of the interface type I, where the garbage collector does not see it.
// The queues lead to every waiter. If a waiter led on to its lock, every lock would be reachable,
// and no waiter would ever be found to have leaked.
type Untraced[I any] struct {
	pointee reflect.Type
	address uintptr
}

// Untrace hides a pointer, which must not lead into a stack, since stacks move.
func Untrace[I any](pointer I) Untraced[I] {
	v := reflect.ValueOf(pointer)
	return Untraced[I]{pointee: v.Type().Elem(), address: v.Pointer()}
}

// Get returns the pointer. Somebody else must have kept its object alive, and go on doing so.
//
//go:nocheckptr
func (u *Untraced[I]) Get() I {
	pointer := *(*unsafe.Pointer)(unsafe.Pointer(&u.address)) // go vet forbids a plain conversion
	return reflect.NewAt(u.pointee, pointer).Interface().(I)
}

// TestField is the field of each goroutine that says which test it works for. A goroutine
// begins with its creator's value. A program may use it with only one T.
type TestField[T any] struct{}

// Get returns the calling goroutine's test, or nil.
func (TestField[T]) Get() *T { return (*T)(test()) }

// Set sets the calling goroutine's test.
func (TestField[T]) Set(t *T) { setTest(unsafe.Pointer(t)) }

// Others calls see for each of the program's other goroutines, without stopping any. One is busy if
// it is running, is ready to run, or is in a time.Sleep that ends within soon.
func (TestField[T]) Others(soon time.Duration, see func(goroutine int64, test *T, busy bool)) {
	goroutines(int64(soon), func(id int64, test unsafe.Pointer, busy bool) { see(id, (*T)(test), busy) })
}

//go:linkname test runtime.lockspanTest
func test() unsafe.Pointer

//go:linkname setTest runtime.lockspanSetTest
func setTest(unsafe.Pointer)

//go:linkname goroutines runtime.lockspanGoroutines
func goroutines(soon int64, see func(id int64, test unsafe.Pointer, busy bool))

// Leaks runs the collection behind Go's goroutineleak profile, and calls see for each goroutine
// that has leaked.
//
//go:linkname Leaks runtime.lockspanLeaks
func Leaks(see func(goroutine int64))

// Idle stops the world, and reports whether every other goroutine of the program's waits for
// another, with no timer, I/O or signal to wake any.
//
//go:linkname Idle runtime.lockspanIdle
func Idle() bool
