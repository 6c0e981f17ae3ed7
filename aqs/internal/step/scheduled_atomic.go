//go:build lockspan_explore

package step

import "sync/atomic"

// Bool is [atomic.Bool] with a step before each operation.
type Bool struct{ v atomic.Bool }

// Load returns the value.
func (x *Bool) Load() bool { Yield(); return x.v.Load() }

// Store sets the value.
func (x *Bool) Store(v bool) { Yield(); x.v.Store(v) }

// Swap sets the value and returns the old one.
func (x *Bool) Swap(v bool) bool { Yield(); return x.v.Swap(v) }

// CompareAndSwap sets the value if it is old.
func (x *Bool) CompareAndSwap(old, v bool) bool { Yield(); return x.v.CompareAndSwap(old, v) }

// Int64 is [atomic.Int64] with a step before each operation.
type Int64 struct{ v atomic.Int64 }

// Load returns the value.
func (x *Int64) Load() int64 { Yield(); return x.v.Load() }

// Store sets the value.
func (x *Int64) Store(v int64) { Yield(); x.v.Store(v) }

// Swap sets the value and returns the old one.
func (x *Int64) Swap(v int64) int64 { Yield(); return x.v.Swap(v) }

// CompareAndSwap sets the value if it is old.
func (x *Int64) CompareAndSwap(old, v int64) bool { Yield(); return x.v.CompareAndSwap(old, v) }

// Add returns the new value.
func (x *Int64) Add(delta int64) int64 { Yield(); return x.v.Add(delta) }

// And returns the old value.
func (x *Int64) And(mask int64) int64 { Yield(); return x.v.And(mask) }

// Or returns the old value.
func (x *Int64) Or(mask int64) int64 { Yield(); return x.v.Or(mask) }

// Uint64 is [atomic.Uint64] with a step before each operation.
type Uint64 struct{ v atomic.Uint64 }

// Load returns the value.
func (x *Uint64) Load() uint64 { Yield(); return x.v.Load() }

// Store sets the value.
func (x *Uint64) Store(v uint64) { Yield(); x.v.Store(v) }

// Swap sets the value and returns the old one.
func (x *Uint64) Swap(v uint64) uint64 { Yield(); return x.v.Swap(v) }

// CompareAndSwap sets the value if it is old.
func (x *Uint64) CompareAndSwap(old, v uint64) bool { Yield(); return x.v.CompareAndSwap(old, v) }

// Add returns the new value.
func (x *Uint64) Add(delta uint64) uint64 { Yield(); return x.v.Add(delta) }

// And returns the old value.
func (x *Uint64) And(mask uint64) uint64 { Yield(); return x.v.And(mask) }

// Or returns the old value.
func (x *Uint64) Or(mask uint64) uint64 { Yield(); return x.v.Or(mask) }

// Pointer is [atomic.Pointer] with a step before each operation.
type Pointer[T any] struct{ v atomic.Pointer[T] }

// Load returns the value.
func (x *Pointer[T]) Load() *T { Yield(); return x.v.Load() }

// Store sets the value.
func (x *Pointer[T]) Store(v *T) { Yield(); x.v.Store(v) }

// Swap sets the value and returns the old one.
func (x *Pointer[T]) Swap(v *T) *T { Yield(); return x.v.Swap(v) }

// CompareAndSwap sets the value if it is old.
func (x *Pointer[T]) CompareAndSwap(old, v *T) bool { Yield(); return x.v.CompareAndSwap(old, v) }
