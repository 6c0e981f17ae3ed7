// Package slab carves values out of bytes, as caches and arenas do. The garbage
// collector does not look for pointers in them.
package slab

import "unsafe"

func Carve[T any](count int) []T {
	var zero T
	bytes := make([]byte, count*int(unsafe.Sizeof(zero)))
	return unsafe.Slice(At[T](bytes), count)
}

func At[T any](memory []byte) *T { return (*T)(unsafe.Pointer(&memory[0])) }
