package report

import "sync/atomic"

// Locals is a list of values of different types, which hooks attach to a lock or a wait.
type Locals struct{ first atomic.Pointer[localLink] }

// localLink is the part of an item that is the same for all types. The list only grows, at its front,
// so it needs no mutex.
type localLink struct {
	next *localLink
	cell any // the *localCell that contains this link
}

type localCell[T, K any] struct {
	localLink
	key   *K
	value T
}

// Local returns the value that list has for key, a zero T at first.
func Local[T, K any](list *Locals, key *K) *T {
	for {
		first := list.first.Load()
		for link := first; link != nil; link = link.next {
			if cell, ok := link.cell.(*localCell[T, K]); ok && cell.key == key {
				return &cell.value
			}
		}
		cell := &localCell[T, K]{key: key}
		cell.next = first
		cell.cell = cell
		if list.first.CompareAndSwap(first, &cell.localLink) {
			return &cell.value
		}
	}
}
