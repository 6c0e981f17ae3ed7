//go:build !(race && lockspan_patched)

package sync

import "github.com/lockspan/lockspan/internal/probe"

// These methods must stay small enough to inline, so that aqs sees their callers.

// Lock is [sync.Mutex.Lock].
func (m *Mutex) Lock() { m.traced().Lock() }

// TryLock is [sync.Mutex.TryLock].
func (m *Mutex) TryLock() bool { return m.traced().TryLock() }

// Unlock is [sync.Mutex.Unlock].
func (m *Mutex) Unlock() { m.traced().Unlock() }

// Lock is [sync.RWMutex.Lock].
func (rw *RWMutex) Lock() { rw.traced().Lock() }

// TryLock is [sync.RWMutex.TryLock].
func (rw *RWMutex) TryLock() bool { return rw.traced().TryLock() }

// Unlock is [sync.RWMutex.Unlock].
func (rw *RWMutex) Unlock() { rw.traced().Unlock() }

// RLock is [sync.RWMutex.RLock].
func (rw *RWMutex) RLock() { rw.traced().RLock() }

// TryRLock is [sync.RWMutex.TryRLock].
func (rw *RWMutex) TryRLock() bool { return rw.traced().TryRLock() }

// RUnlock is [sync.RWMutex.RUnlock].
func (rw *RWMutex) RUnlock() { rw.traced().RUnlock() }

func init() { probe.Unwrap = unwrap }
