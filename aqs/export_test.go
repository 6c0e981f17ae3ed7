package aqs

import (
	"github.com/lockspan/lockspan/aqs/internal/core"
	"github.com/lockspan/lockspan/aqs/internal/policy"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// StarvationLimit is how long a waiter lets newcomers overtake it.
const StarvationLimit = core.StarvationLimit

// SetHoldCount stands in for the two billion calls that it takes to reach the
// limit. The caller must hold the lock.
func (l *ReentrantLock) SetHoldCount(n int)   { l.p.Reentries = int32(n - 1) }
func (l *ReentrantRWLock) SetHoldCount(n int) { l.p.Reentries = int32(n - 1) }

// SetReadHoldCount is SetHoldCount for the read lock.
func (l *ReentrantRWLock) SetReadHoldCount(n int) {
	l.p.Reads.Add(runtimelink.Goroutine(), int64(n-l.ReadHoldCount()), 0)
}

// Word returns the state word, which is zero if the fast paths are open.
func (m *Mutex) Word() uint64           { return uint64(m.p.Word.Load()) }
func (rw *RWMutex) Word() uint64        { return uint64(rw.p.Word.Load()) }
func (s *Semaphore) Word() uint64       { return uint64(s.p.Word.Load()) }
func (l *ReentrantLock) Word() uint64   { return uint64(l.p.Word.Load()) }
func (l *ReentrantRWLock) Word() uint64 { return uint64(l.p.Word.Load()) }

// Spread does what readers do when they collide, and reports whether they can now use stripes.
func (rw *RWMutex) Spread() bool {
	rw.p.Stripes().Spread()
	return policy.StripesUsable(rw.p.Word.Load())
}

// Holders returns those that the lock can name.
func (m *Mutex) Holders() []probe.Holder           { return core.Occupancy(&m.p).Holders }
func (rw *RWMutex) Holders() []probe.Holder        { return core.Occupancy(&rw.p).Holders }
func (s *Semaphore) Holders() []probe.Holder       { return core.Occupancy(&s.p).Holders }
func (l *ReentrantLock) Holders() []probe.Holder   { return core.Occupancy(&l.p).Holders }
func (l *ReentrantRWLock) Holders() []probe.Holder { return core.Occupancy(&l.p).Holders }
