//go:build lockspan_explore

package aqs

import (
	"context"
	"sync"
	"testing"

	"github.com/lockspan/lockspan/aqs/internal/core"
	"github.com/lockspan/lockspan/aqs/internal/explore"
)

// subjectKind makes one kind of lock for a scenario. Every kind is presented as
// a pool of permits, so that one scenario and one set of checks serve them all:
// a writer takes every permit, and a reader takes one.
type subjectKind struct {
	name string
	make func() *subject
}

var (
	mutexKind         = subjectKind{"Mutex", func() *subject { m := new(Mutex); return exclusiveSubject(m, &m.p) }}
	reentrantKind     = subjectKind{"ReentrantLock", func() *subject { return reentrantSubject(new(ReentrantLock)) }}
	fairReentrantKind = subjectKind{"FairReentrantLock", func() *subject { return reentrantSubject(NewFairReentrantLock()) }}
	rwMutexKind       = subjectKind{"RWMutex", func() *subject { rw := new(RWMutex); return readWriteSubject(rw, &rw.p) }}
	spreadKind        = subjectKind{"SpreadRWMutex", func() *subject { rw := NewSpreadRWMutex(); return readWriteSubject(rw, &rw.p) }}
	reentrantRWKind   = subjectKind{"ReentrantRWLock", func() *subject { return reentrantRWSubject(new(ReentrantRWLock)) }}
	fairRWKind        = subjectKind{"FairReentrantRWLock", func() *subject { return reentrantRWSubject(NewFairReentrantRWLock()) }}
	semaphoreKind     = subjectKind{"Semaphore", func() *subject { return semaphoreSubject(NewSemaphore(3)) }}
	fairSemaphoreKind = subjectKind{"FairSemaphore", func() *subject { return semaphoreSubject(NewFairSemaphore(3)) }}
	customKind        = subjectKind{"Synchronizer", func() *subject { return customSubject(permitPolicy(false), false) }}
	fairCustomKind    = subjectKind{"FairSynchronizer", func() *subject { return customSubject(permitPolicy(true), true) }}

	everyKind = []subjectKind{
		mutexKind, reentrantKind, fairReentrantKind, rwMutexKind, spreadKind, reentrantRWKind, fairRWKind,
		semaphoreKind, fairSemaphoreKind, customKind, fairCustomKind,
	}
)

// exploreKinds searches the scenario once for each kind, and adds the checks of
// a lock at rest.
func exploreKinds(t *testing.T, search func(explore.T, explore.Scenario), kinds []subjectKind, scenario func(*explore.World, *subject)) {
	t.Helper()
	for _, kind := range kinds {
		t.Run(kind.name, func(t *testing.T) {
			search(t, func(w *explore.World) {
				s := kind.make().in(w)
				scenario(w, s)
				w.Join()
				w.Observe(s.checkAtRest)
			})
		})
	}
}

type exclusiveMethods interface {
	sync.Locker
	TryLock() bool
	LockContext(context.Context) error
}

type readWriteMethods interface {
	exclusiveMethods
	RLock()
	RUnlock()
	TryRLock() bool
	RLockContext(context.Context) error
}

// subjectMode is the methods of one mode of a lock.
type subjectMode struct {
	lock, unlock func(n int64)
	lockContext  func(ctx context.Context, n int64) error
	try          func(n int64) bool
}

func uncountedMode(lock, unlock func(), lockContext func(context.Context) error, try func() bool) subjectMode {
	return subjectMode{
		lock:        func(int64) { lock() },
		unlock:      func(int64) { unlock() },
		lockContext: func(ctx context.Context, _ int64) error { return lockContext(ctx) },
		try:         func(int64) bool { return try() },
	}
}

func exclusiveSubject(l exclusiveMethods, p core.Policy) *subject {
	return &subject{policy: p, locker: l, all: 1, whole: uncountedMode(l.Lock, l.Unlock, l.LockContext, l.TryLock)}
}

func reentrantSubject(l *ReentrantLock) *subject {
	s := exclusiveSubject(l, &l.p)
	s.fair = l.p.Fair
	return s
}

func readWriteSubject(l readWriteMethods, p core.Policy) *subject {
	s := exclusiveSubject(l, p)
	s.all, s.part = 100, uncountedMode(l.RLock, l.RUnlock, l.RLockContext, l.TryRLock)
	return s
}

func reentrantRWSubject(l *ReentrantRWLock) *subject {
	s := readWriteSubject(l, &l.p)
	s.fair = l.p.Fair
	return s
}

func semaphoreSubject(sem *Semaphore) *subject {
	mode := subjectMode{
		lock:   func(n int64) { _ = sem.Acquire(context.Background(), n) }, // a failure shows as an over-release
		unlock: sem.Release, lockContext: sem.Acquire, try: sem.TryAcquire,
	}
	return &subject{policy: &sem.p, fair: sem.p.Fair, all: sem.p.Size, whole: mode, part: mode}
}

const customPermits = 3

// permitPolicy has customPermits permits, and an exclusive hold takes them all.
func permitPolicy(fair bool) Policy {
	take := func(s *Synchronizer, n int64) bool {
		if fair && s.HasQueuedPredecessors() {
			return false
		}
		for {
			held := s.State()
			if held+n > customPermits {
				return false
			}
			if s.CompareAndSetState(held, held+n) {
				return true
			}
		}
	}
	return Policy{
		TryAcquire:       func(s *Synchronizer, _ int64) bool { return take(s, customPermits) },
		TryRelease:       func(s *Synchronizer, _ int64) bool { return s.CompareAndSetState(customPermits, 0) },
		TryAcquireShared: take,
		TryReleaseShared: func(s *Synchronizer, n int64) bool {
			held := s.State()
			for !s.CompareAndSetState(held, held-n) {
				held = s.State()
			}
			return true
		},
	}
}

func customSubject(p Policy, fair bool) *subject {
	s := NewSynchronizer(p)
	return &subject{
		policy: (*customRules)(s), locker: s.Locker(), fair: fair, all: customPermits,
		whole: subjectMode{s.Acquire, func(n int64) { s.Release(n) }, s.AcquireContext, s.TryAcquire},
		part:  subjectMode{s.AcquireShared, func(n int64) { s.ReleaseShared(n) }, s.AcquireSharedContext, s.TryAcquireShared},
	}
}
