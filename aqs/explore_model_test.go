//go:build lockspan_explore

package aqs_test

import (
	"context"
	"errors"
	"reflect"
	"slices"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/aqs/internal/explore"
)

// exploredLock is what every subject has. Those with readers are exploredRWLocks.
type exploredLock interface {
	Lock()
	TryLock() bool
	LockContext(context.Context) error
	Unlock()
	Inspect() aqs.Snapshot
}

type exploredRWLock interface {
	exploredLock
	RLock()
	TryRLock() bool
	RLockContext(context.Context) error
	RUnlock()
}

// twoPermits presents a semaphore as a lock of which a reader takes one permit
// and a writer both. If a plain acquire fails, that shows as an over-release.
type twoPermits struct{ *aqs.Semaphore }

func (s twoPermits) Lock()                                  { _ = s.LockContext(context.Background()) }
func (s twoPermits) TryLock() bool                          { return s.TryAcquire(2) }
func (s twoPermits) LockContext(ctx context.Context) error  { return s.Acquire(ctx, 2) }
func (s twoPermits) Unlock()                                { s.Release(2) }
func (s twoPermits) RLock()                                 { _ = s.RLockContext(context.Background()) }
func (s twoPermits) TryRLock() bool                         { return s.TryAcquire(1) }
func (s twoPermits) RLockContext(ctx context.Context) error { return s.Acquire(ctx, 1) }
func (s twoPermits) RUnlock()                               { s.Release(1) }

// sharedMode puts the read methods under the names of the write methods.
type sharedMode struct{ exploredRWLock }

func (s sharedMode) Lock()                                 { s.RLock() }
func (s sharedMode) TryLock() bool                         { return s.TryRLock() }
func (s sharedMode) LockContext(ctx context.Context) error { return s.RLockContext(ctx) }
func (s sharedMode) Unlock()                               { s.RUnlock() }

// holdCounts is indexed by mode. Holds have no owner: any thread may end one.
type holdCounts [2]int

func (h holdCounts) admit(mode aqs.Mode, maxReaders int) bool {
	if mode == aqs.Exclusive {
		return h == holdCounts{}
	}
	return h[aqs.Exclusive] == 0 && h[aqs.Shared] < maxReaders
}

// checkedLock is a lock and its model. The model sees only calls and returns, so
// it brackets each hold: the truth lies between certain and possible.
type checkedLock struct {
	w          *explore.World
	real       exploredLock
	maxReaders int

	certain  holdCounts // from an acquire's return to the call of its release
	possible holdCounts // from an acquire's return to the return of its release
	spare    holdCounts // those of certain that are left for a release operation

	acquiring int // acquires under way
	arrivals  int // acquires ever begun

	// A release is unconfirmed until it returns or a writer acquires after it.
	unconfirmed int
	writes      int

	readers aqs.ReaderRecord
}

func (l *checkedLock) in(mode aqs.Mode) exploredLock {
	if mode == aqs.Shared {
		return sharedMode{l.real.(exploredRWLock)}
	}
	return l.real
}

func (l *checkedLock) beginAcquire(mode aqs.Mode) {
	if mode == aqs.Shared {
		l.readers.Begin()
	}
	l.acquiring++
	l.arrivals++
}

func (l *checkedLock) endAcquire(mode aqs.Mode, acquired bool) {
	l.acquiring--
	if !acquired {
		l.ended(mode)
		return
	}
	if !l.certain.admit(mode, l.maxReaders) {
		l.w.Failf("exclusion is broken: a new %v hold joins %d exclusive and %d shared", mode, l.certain[aqs.Exclusive], l.certain[aqs.Shared])
	}
	l.certain[mode]++
	l.possible[mode]++
	if mode == aqs.Exclusive {
		l.writes++
		l.unconfirmed = 0
	}
}

func (l *checkedLock) acquire(mode aqs.Mode) {
	l.beginAcquire(mode)
	l.in(mode).Lock()
	l.endAcquire(mode, true)
}

func (l *checkedLock) try(mode aqs.Mode) bool {
	free := l.acquiring == 0 && l.possible.admit(mode, l.maxReaders)
	l.beginAcquire(mode)
	arrivals := l.arrivals
	acquired := l.in(mode).TryLock()
	if !acquired && free && l.arrivals == arrivals {
		l.w.Failf("a try for a hold in %v mode failed with nothing in its way", mode)
	}
	l.endAcquire(mode, acquired)
	return acquired
}

// acquireContext believes the result. A false nil then breaks exclusion or
// over-releases, and a false error leaves a hold that checkAtRest finds.
func (l *checkedLock) acquireContext(ctx context.Context, mode aqs.Mode) bool {
	l.beginAcquire(mode)
	err := l.in(mode).LockContext(ctx)
	if err != nil && (ctx.Err() == nil || !errors.Is(err, ctx.Err())) {
		l.w.Failf("got error %v from a context whose own is %v", err, ctx.Err())
	}
	l.endAcquire(mode, err == nil)
	return err == nil
}

func (l *checkedLock) release(mode aqs.Mode) {
	writes := l.writes
	l.certain[mode]--
	l.unconfirmed++
	l.in(mode).Unlock()
	l.possible[mode]--
	if l.writes == writes {
		l.unconfirmed--
	}
	l.ended(mode)
}

// ended follows a release, or an acquire that failed.
func (l *checkedLock) ended(mode aqs.Mode) {
	if mode == aqs.Shared {
		l.readers.End()
		l.readers.CheckNoneExtra(l.w, l.real)
	}
}

// use lets other threads meet a hold before it ends.
func (l *checkedLock) use(mode aqs.Mode) {
	l.w.Step()
	l.release(mode)
}

// idle allows a confirmed release to be under way, because the last user of a
// sync.Mutex may reuse its memory before an earlier Unlock has returned.
func (l *checkedLock) idle() bool {
	return l.certain == holdCounts{} && l.acquiring == 0 && l.unconfirmed == 0
}

func (l *checkedLock) memory() reflect.Value { return reflect.ValueOf(l.real).Elem() }

// checkAtRest ends the holds that the program left, and checks before each, since
// a count that is too low lets a writer in only when few are left.
func (l *checkedLock) checkAtRest() {
	l.readers.CheckExact(l.w, l.real)
	for _, mode := range [...]aqs.Mode{aqs.Exclusive, aqs.Shared} {
		for l.certain[mode] > 0 {
			l.checkTries()
			l.release(mode)
		}
	}
	l.checkTries()
	l.checkInspect()
}

func (l *checkedLock) checkTries() {
	l.checkInspect()
	if l.try(aqs.Exclusive) {
		l.release(aqs.Exclusive)
	}
	if l.maxReaders > 0 && l.try(aqs.Shared) {
		l.release(aqs.Shared)
	}
}

func (l *checkedLock) checkInspect() {
	s := l.real.Inspect()
	held := l.certain != holdCounts{}
	// A semaphore has no exclusive mode, so what it shows of a writer differs.
	wrongHolders := l.certain[aqs.Exclusive] == 0 && (s.Holder != 0 || s.SharedHolds != int64(l.certain[aqs.Shared]))
	if s.Locked != held || wrongHolders || s.QueueLength != 0 || len(s.Queue) != 0 {
		l.w.Failf("at rest with %d exclusive and %d shared holds, Inspect shows %+v", l.certain[aqs.Exclusive], l.certain[aqs.Shared], s)
	}
}

// execution is one run of a program.
type execution struct {
	w      *explore.World
	locks  [2]checkedLock
	ctx    context.Context
	cancel context.CancelFunc
	opened int // how many of the program's operations may begin
}

func (p program) scenario(s exploredSubject) explore.Scenario {
	lockCount := 1
	if slices.ContainsFunc(p.ops, func(o operation) bool { return o.lock == 1 || o.verb == copyVerb }) {
		lockCount = 2
	}
	threads := p.threads()
	return func(w *explore.World) {
		e := &execution{w: w}
		e.ctx, e.cancel = context.WithCancel(context.Background())
		w.Cleanup(e.cancel)
		for i := range lockCount {
			e.locks[i] = checkedLock{w: w, real: s.build(w), maxReaders: s.maxReaders}
		}
		for thread, positions := range threads {
			w.Go(threadNames[thread:thread+1], func() {
				for _, i := range positions {
					e.perform(i, p.ops[i])
				}
			})
		}
		w.Settle()
		for range p.setUp {
			e.opened++
			w.Settle()
		}
		if s.spread {
			aqs.OpenStripes(e.locks[0].real.(*aqs.RWMutex))
		}
		// Opened earlier, each schedule would be run twice: with and without a
		// first turn of this thread, which has nothing to do in the race.
		w.Race()
		e.opened = len(p.ops)
		w.Join()
		for i := range lockCount {
			e.locks[i].checkAtRest()
		}
	}
}

func (e *execution) ready(o operation) bool {
	switch o.verb {
	case releaseVerb:
		return e.locks[o.lock].spare[o.mode] > 0
	case zeroVerb:
		return e.locks[o.lock].idle()
	case copyVerb:
		return e.locks[0].idle() && e.locks[1].idle()
	}
	return true
}

func (e *execution) perform(position int, o operation) {
	// An acquire begins with a step of its own, and a second would only add schedules.
	if position >= e.opened || !o.acquires() {
		e.w.Await(func() bool { return position < e.opened && e.ready(o) })
	}
	l := &e.locks[o.lock]
	switch o.verb {
	case acquireVerb:
		l.acquire(o.mode)
		l.spare[o.mode]++
	case visitVerb:
		l.acquire(o.mode)
		l.use(o.mode)
	case releaseVerb:
		l.spare[o.mode]--
		l.release(o.mode)
	case tryVerb:
		if l.try(o.mode) {
			l.use(o.mode)
		}
	case contextVerb:
		if l.acquireContext(e.ctx, o.mode) {
			l.use(o.mode)
		}
	case cancelVerb:
		e.cancel()
	case zeroVerb:
		l.memory().SetZero()
	case copyVerb:
		e.locks[1].memory().Set(e.locks[0].memory())
	}
}
