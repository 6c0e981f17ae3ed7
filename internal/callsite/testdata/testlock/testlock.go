// Package testlock has a lock that only tells who uses it, for the tests of packages that the real
// locks import. It cannot be in a test file, since its frames must count as lockspan's own.
package testlock

import "github.com/lockspan/lockspan/internal/callsite"

// Mutex excludes nobody.
type Mutex struct{ _ uint64 }

// OnLock and OnUnlock are called by every Mutex.
var (
	OnLock   = func(*Mutex, callsite.Packed) {}
	OnUnlock = func() {}
)

// Lock calls OnLock.
//
//go:noinline
func (m *Mutex) Lock() { OnLock(m, callsite.Here()) }

// Unlock calls OnUnlock.
//
//go:noinline
func (m *Mutex) Unlock() { OnUnlock() }

// Named is what a lock does with its name.
type Named interface {
	Identify(address uintptr, isCond bool)
	UsedAt(callsite.Packed)
}

// Identify makes every Lock treat its name as a real lock does when it waits.
//
//go:noinline
func Identify(nameOf func(*Mutex) Named) {
	OnLock = func(m *Mutex, site callsite.Packed) {
		name := nameOf(m)
		name.Identify(0, false)
		name.UsedAt(site)
	}
}
