// Package sync is what "lockspan go" gives a package that imports "sync". Its
// locks are those of package aqs, and the rest is the standard library's.
//
// The locks have the methods of the originals and no others, since one more could
// hide a method of a struct that embeds the lock, or make it satisfy an interface.
//
// All of it runs on the program's goroutines, and touches only the lock that it is called on.
package sync

import (
	"sync"
	"unsafe"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/probe"
)

// Locker is [sync.Locker].
type Locker = sync.Locker

// Map is [sync.Map].
type Map = sync.Map

// Once is [sync.Once].
type Once = sync.Once

// Pool is [sync.Pool].
type Pool = sync.Pool

// WaitGroup is [sync.WaitGroup].
type WaitGroup = sync.WaitGroup

// OnceFunc is [sync.OnceFunc].
func OnceFunc(f func()) func() { return sync.OnceFunc(f) }

// OnceValue is [sync.OnceValue].
func OnceValue[T any](f func() T) func() T { return sync.OnceValue(f) }

// OnceValues is [sync.OnceValues].
func OnceValues[T1, T2 any](f func() (T1, T2)) func() (T1, T2) { return sync.OnceValues(f) }

// The locks lie in blank fields, which == and reflect's IsZero pass over. One that has been
// waited for keeps a few bits, and must still equal a zero one, as sync's does.

// Mutex stands for [sync.Mutex].
type Mutex struct{ _ aqs.Mutex }

func (m *Mutex) traced() *aqs.Mutex { return (*aqs.Mutex)(unsafe.Pointer(m)) }

// RWMutex stands for [sync.RWMutex].
type RWMutex struct{ _ aqs.RWMutex }

func (rw *RWMutex) traced() *aqs.RWMutex { return (*aqs.RWMutex)(unsafe.Pointer(rw)) }

// RLocker is [sync.RWMutex.RLocker].
func (rw *RWMutex) RLocker() Locker { return (*rlocker)(rw) }

type rlocker RWMutex

func (r *rlocker) Lock()   { (*RWMutex)(r).RLock() }
func (r *rlocker) Unlock() { (*RWMutex)(r).RUnlock() }

// Cond is [sync.Cond]. A wait for a signal is not contention, and goes unobserved; the
// wait for the lock that follows it is a wait like any other.
type Cond sync.Cond

// NewCond is [sync.NewCond].
func NewCond(l Locker) *Cond { return &Cond{L: l} }

// Wait is [sync.Cond.Wait].
func (c *Cond) Wait() {
	site := probe.BeforeWait(unwrap(c.L))
	(*sync.Cond)(c).Wait()
	probe.AfterWait(unwrap(c.L), site)
}

// Signal is [sync.Cond.Signal].
func (c *Cond) Signal() { (*sync.Cond)(c).Signal() }

// Broadcast is [sync.Cond.Broadcast].
func (c *Cond) Broadcast() { (*sync.Cond)(c).Broadcast() }

// unwrap returns the lock of package aqs that l stands for, or else l.
func unwrap(l Locker) Locker {
	switch l := l.(type) {
	case *Mutex:
		return l.traced()
	case *RWMutex:
		return l.traced()
	}
	return l
}
