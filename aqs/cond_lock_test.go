package aqs_test

import (
	"context"
	"sync"
	"testing"
	"time"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/testrun"
)

// wantHoldsRestored has a goroutine call take, and then wait in every way that
// a wait can end. Each time the lock must come free, and check must then pass.
func wantHoldsRestored(t *testing.T, m monitor, take, check func()) {
	holder := newActor(t)
	holder.do(take)
	during := func(wait, end func()) {
		waiting := holder.enqueue(m, wait)
		newActor(t).do(passThrough(m.rival))
		end()
		waiting.wait()
		holder.do(check)
	}
	for _, wait := range m.waits(t) {
		during(wait, m.Signal)
	}
	ctx, cancel := context.WithCancel(testrun.Context(t))
	during(func() { wantError(t, m.WaitContext(ctx), context.Canceled) }, cancel)
	holder.do(func() { wantEqual(t, "WaitFor", m.WaitFor(time.Microsecond), false) })
	holder.do(check)
}

func lockThrice(l sync.Locker) func() {
	return func() {
		for range 3 {
			l.Lock()
		}
	}
}

func TestWaitGivesUpEveryHoldAndRestoresTheDepth(t *testing.T) {
	eachReentrant(t, func(t *testing.T, l reentrantLock) {
		wantHoldsRestored(t, over(l), lockThrice(l), func() { wantEqual(t, "HoldCount", l.HoldCount(), 3) })
	})
	t.Run("embedded", func(t *testing.T) {
		l := new(struct{ aqs.ReentrantLock })
		wantHoldsRestored(t, over(l), lockThrice(l), func() { wantEqual(t, "HoldCount", l.HoldCount(), 3) })
	})
	t.Run("RLocker", func(t *testing.T) {
		var rw aqs.ReentrantRWLock
		wantHoldsRestored(t, overReadSide(&rw), lockThrice(rw.RLocker()), func() {
			wantEqual(t, "ReadHoldCount", rw.ReadHoldCount(), 3)
		})
	})
	t.Run("writer_that_reads", func(t *testing.T) {
		var rw aqs.ReentrantRWLock
		wantWritingReaderRestored(t, over(&rw), &rw)
	})
	t.Run("Synchronizer", func(t *testing.T) {
		m := overSynchronizer(reentrantPolicy())
		s := m.rival.(exclusiveSide)
		wantHoldsRestored(t, m, lockThrice(m.L), func() {
			wantEqual(t, "state and depth", [2]int{int(s.State()), s.Inspect().Depth}, [2]int{3, 3})
		})
	})
}

func wantWritingReaderRestored(t *testing.T, m monitor, rw *aqs.ReentrantRWLock) {
	wantHoldsRestored(t, m, func() {
		rw.Lock()
		lockThrice(rw.RLocker())()
	}, func() {
		wantEqual(t, "write and read holds", [2]int{rw.HoldCount(), rw.ReadHoldCount()}, [2]int{1, 3})
	})
}

// auditedMutex embeds a Mutex and has methods of its own.
type auditedMutex struct {
	aqs.Mutex
	locks        int
	beforeUnlock func()
}

func (m *auditedMutex) Lock() {
	m.Mutex.Lock()
	m.locks++
}

func (m *auditedMutex) Unlock() {
	m.beforeUnlock()
	m.Mutex.Unlock()
}

func TestWaitCallsTheMethodsOfATypeThatEmbedsALock(t *testing.T) {
	unlocks := 0
	mu := &auditedMutex{beforeUnlock: func() { unlocks++ }}
	m := over(mu)
	woken := newActor(t).enqueue(m, m.locked(t, m.Wait))
	m.Signal()
	woken.wait()
	wantEqual(t, "locks and unlocks", [2]int{mu.locks, unlocks}, [2]int{2, 2})
}

// eachBreakableMonitor gives test a Cond whose Locker calls *trap on Unlock.
// The synchronizer's waiters are moved by a signal, and the other's are woken.
func eachBreakableMonitor(t *testing.T, test func(t *testing.T, m monitor, trap *func())) {
	var trap func()
	spring := func() {
		if f := trap; f != nil {
			trap = nil
			f()
		}
	}
	policy := mutexPolicy()
	release := policy.TryRelease
	policy.TryRelease = func(s *aqs.Synchronizer, n int64) bool {
		spring()
		return release(s, n)
	}
	t.Run("foreign", func(t *testing.T) { test(t, over(&auditedMutex{beforeUnlock: spring}), &trap) })
	t.Run("Synchronizer", func(t *testing.T) { test(t, overSynchronizer(policy), &trap) })
}

func TestPanickingUnlockLeavesNoWaiterToSwallowASignal(t *testing.T) {
	eachBreakableMonitor(t, func(t *testing.T, m monitor, trap *func()) {
		m.L.Lock()
		*trap = func() { panic("broken Unlock") }
		_ = wantPanic(t, m.Wait, "broken Unlock")
		wantEqual(t, "QueueLength", m.QueueLength(), 0)
		m.L.Unlock()

		woken := newActor(t).enqueue(m, m.locked(t, m.Wait))
		m.Signal()
		woken.wait()
	})
}

func TestPanickingUnlockAfterASignalLeavesTheLockUsable(t *testing.T) {
	eachBreakableMonitor(t, func(t *testing.T, m monitor, trap *func()) {
		newActor(t).do(m.locked(t, func() {
			*trap = func() {
				m.Signal()
				panic("broken Unlock")
			}
			_ = wantPanic(t, m.Wait, "broken Unlock")
		}))
		wantEqual(t, "QueueLength", m.QueueLength(), 0)
		wantIdle(t, m.rival.(lock))
	})
}

func TestWaitWithoutHoldingAnOwnedLockPanics(t *testing.T) {
	for _, name := range []string{"ReentrantLock", "ReentrantRWLock", "ReentrantRWLock.RLocker", "Synchronizer"} {
		t.Run(name, func(t *testing.T) {
			m := monitors[name]()
			for _, wait := range m.waits(t) {
				_ = wantPanic(t, wait, "unlocked")
			}
			wantEqual(t, "QueueLength", m.QueueLength(), 0)
			wantIdle(t, m.rival.(lock))
		})
	}
}

func TestWaitPanicsIfReleasingTheWholeStateDoesNotFreeASynchronizer(t *testing.T) {
	policy := mutexPolicy()
	policy.TryRelease = func(*aqs.Synchronizer, int64) bool { return false }
	m := overSynchronizer(policy)
	m.L.Lock()
	_ = wantPanic(t, m.Wait, "did not free")
	wantEqual(t, "QueueLength", m.QueueLength(), 0)
}

func TestZeroCondWorksOnceItHasALocker(t *testing.T) {
	var (
		cond aqs.Cond
		mu   aqs.Mutex
	)
	cond.Signal()
	_ = wantPanic(t, cond.Wait, "no Locker")
	cond.L = &mu
	waiting := monitor{&cond, &mu}.enqueueEveryWait(t)
	cond.Broadcast()
	waitAll(waiting)
}

// copyOf hides a copy from go vet.
func copyOf[T any](original *T) *T {
	duplicate := *original
	return &duplicate
}

func TestWaitOnACopiedCondPanics(t *testing.T) {
	cond := aqs.NewCond(new(aqs.Mutex))
	cond.L.Lock()
	cond.WaitFor(time.Nanosecond)
	_ = wantPanic(t, copyOf(cond).Wait, "Cond is copied")
}
