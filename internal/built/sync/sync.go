// Package sync is what "lockspan go" gives a package that imports "sync". Its
// locks are those of package aqs, and the rest is the standard library's.
//
// The locks have the methods of the originals and no others, since one more could
// hide a method of a struct that embeds the lock, or make it satisfy an interface.
// A lock's methods must stay small enough to inline, so that aqs sees their callers.
package sync

import (
	"sync"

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

// Mutex stands for [sync.Mutex].
type Mutex struct{ lock aqs.Mutex }

// Lock is [sync.Mutex.Lock].
func (m *Mutex) Lock() { m.lock.Lock() }

// TryLock is [sync.Mutex.TryLock].
func (m *Mutex) TryLock() bool { return m.lock.TryLock() }

// Unlock is [sync.Mutex.Unlock].
func (m *Mutex) Unlock() { m.lock.Unlock() }

// RWMutex stands for [sync.RWMutex].
type RWMutex struct{ lock aqs.RWMutex }

// Lock is [sync.RWMutex.Lock].
func (rw *RWMutex) Lock() { rw.lock.Lock() }

// TryLock is [sync.RWMutex.TryLock].
func (rw *RWMutex) TryLock() bool { return rw.lock.TryLock() }

// Unlock is [sync.RWMutex.Unlock].
func (rw *RWMutex) Unlock() { rw.lock.Unlock() }

// RLock is [sync.RWMutex.RLock].
func (rw *RWMutex) RLock() { rw.lock.RLock() }

// TryRLock is [sync.RWMutex.TryRLock].
func (rw *RWMutex) TryRLock() bool { return rw.lock.TryRLock() }

// RUnlock is [sync.RWMutex.RUnlock].
func (rw *RWMutex) RUnlock() { rw.lock.RUnlock() }

// RLocker is [sync.RWMutex.RLocker].
func (rw *RWMutex) RLocker() Locker { return rw.lock.RLocker() }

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

func unwrap(l Locker) Locker {
	switch l := l.(type) {
	case *Mutex:
		return &l.lock
	case *RWMutex:
		return &l.lock
	}
	return l
}

func init() { probe.Unwrap = unwrap }
