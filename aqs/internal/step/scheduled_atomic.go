//go:build lockspan_explore

package step

import "sync/atomic"

// Int64 is the standard type, with a step before each operation.
type Int64 = Integer[int64]

// Uint32 is the same.
type Uint32 = Integer[uint32]

// Uint64 is the same.
type Uint64 = Integer[uint64]

// Integer is an atomic integer.
type Integer[T int64 | uint32 | uint64] struct{ v atomic.Uint64 }

// Load returns the value.
func (x *Integer[T]) Load() T { Yield(); return T(x.v.Load()) }

// Store sets the value.
func (x *Integer[T]) Store(v T) { Yield(); x.v.Store(uint64(v)) }

// Swap sets the value and returns the old one.
func (x *Integer[T]) Swap(v T) T { Yield(); return T(x.v.Swap(uint64(v))) }

// CompareAndSwap sets the value if it is old.
func (x *Integer[T]) CompareAndSwap(old, v T) bool {
	Yield()
	return x.v.CompareAndSwap(uint64(old), uint64(v))
}

// And returns the old value.
func (x *Integer[T]) And(mask T) T { Yield(); return T(x.v.And(uint64(mask))) }

// Or returns the old value.
func (x *Integer[T]) Or(mask T) T { Yield(); return T(x.v.Or(uint64(mask))) }

// Bool is [atomic.Bool] with a step before each operation.
type Bool struct{ v atomic.Bool }

// Load returns the value.
func (x *Bool) Load() bool { Yield(); return x.v.Load() }

// Store sets the value.
func (x *Bool) Store(v bool) { Yield(); x.v.Store(v) }

// Pointer is [atomic.Pointer] with a step before each operation.
type Pointer[T any] struct{ v atomic.Pointer[T] }

// Load returns the value.
func (x *Pointer[T]) Load() *T { Yield(); return x.v.Load() }

// Store sets the value.
func (x *Pointer[T]) Store(v *T) { Yield(); x.v.Store(v) }

// Swap sets the value and returns the old one.
func (x *Pointer[T]) Swap(v *T) *T { Yield(); return x.v.Swap(v) }
