package aqs_test

import (
	"context"
	"fmt"
	"math"
	"testing"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

type reentrantLock interface {
	lock
	HoldCount() int
	SetHoldCount(int)
}

func eachReentrant(t *testing.T, test func(*testing.T, reentrantLock)) {
	eachSubject(t, reentrantKinds, func(t *testing.T, s subject) {
		l := s.build().(reentrantLock)
		l.SetName("ledger")
		test(t, l)
	})
}

func TestHolderReentersInEveryWayPastItsWaiters(t *testing.T) {
	eachReentrant(t, func(t *testing.T, l reentrantLock) {
		l.Lock()
		served := newActor(t).enqueue(l, passThrough(l))
		for i, w := range everyWay {
			wantEqual(t, w.name, w.acquire(l), true)
			wantEqual(t, "HoldCount", l.HoldCount(), i+2)
		}
		newActor(t).do(func() { wantEqual(t, "another goroutine's HoldCount", l.HoldCount(), 0) })
		for range everyWay {
			l.Unlock()
			wantEqual(t, "holder", l.Inspect().Holder, runtimelink.Goroutine())
		}
		l.Unlock()
		served.wait()
		wantEqual(t, "HoldCount", l.HoldCount(), 0)
		wantIdle(t, l)
	})
}

func TestDoneContextAddsNoHold(t *testing.T) {
	eachReentrant(t, func(t *testing.T, l reentrantLock) {
		l.Lock()
		wantError(t, l.LockContext(cancelledContext()), context.Canceled)
		wantEqual(t, "HoldCount", l.HoldCount(), 1)
		l.Unlock()
	})
}

func TestUnlockByAnotherGoroutinePanicsAndKeepsTheHold(t *testing.T) {
	eachReentrant(t, func(t *testing.T, l reentrantLock) {
		holder := newActor(t)
		for depth := 1; depth <= 2; depth++ {
			holder.do(l.Lock)
			_ = wantPanic(t, l.Unlock, `"ledger"`,
				fmt.Sprint("held by goroutine ", holder.id), fmt.Sprint("unlocked by goroutine ", runtimelink.Goroutine()))
			holder.do(func() { wantEqual(t, "HoldCount", l.HoldCount(), depth) })
		}
		holder.do(l.Unlock)
		holder.do(l.Unlock)
		wantIdle(t, l)
	})
}

func TestUnlockOfAFreeReentrantLockPanicsAndLeavesItUsable(t *testing.T) {
	eachReentrant(t, func(t *testing.T, l reentrantLock) {
		_ = wantPanic(t, l.Unlock, "unlocked", `"ledger"`)
		passThrough(l)()
		_ = wantPanic(t, l.Unlock, "unlocked", `"ledger"`)
		wantIdle(t, l)
	})
}

func wantOverflowAtTheLimit(t *testing.T, l lock, holdCount func() int, setHoldCount func(int)) {
	l.Lock()
	setHoldCount(math.MaxInt32 - 1)
	l.Lock()
	for _, w := range everyWay {
		_ = wantPanic(t, func() { w.acquire(l) }, `"ledger"`, "limit")
		wantEqual(t, "holds after "+w.name, holdCount(), math.MaxInt32)
	}
	l.Unlock()
	wantEqual(t, "holds", holdCount(), math.MaxInt32-1)
	setHoldCount(1)
	l.Unlock()
	wantIdle(t, l)
}

func TestHoldCountOverflowPanicsAndKeepsTheHolds(t *testing.T) {
	eachReentrant(t, func(t *testing.T, l reentrantLock) {
		wantOverflowAtTheLimit(t, l, l.HoldCount, l.SetHoldCount)
		if rw, ok := l.(*aqs.ReentrantRWLock); ok {
			wantOverflowAtTheLimit(t, readSide{rw}, rw.ReadHoldCount, rw.SetReadHoldCount)
		}
	})
}

func TestGreatestDepthBelongsToOneHold(t *testing.T) {
	eachReentrant(t, func(t *testing.T, l reentrantLock) {
		state := aqs.State{Locked: true, Holder: runtimelink.Goroutine(), Depth: 2, MaxDepth: 3, Fair: l.Inspect().Fair}
		l.Lock()
		l.Lock()
		passThrough(l)()
		wantEqual(t, "state", l.Inspect().State, state)
		l.Unlock()
		l.Unlock()

		l.Lock()
		defer l.Unlock()
		state.Depth, state.MaxDepth = 1, 1
		wantEqual(t, "state of the next hold", l.Inspect().State, state)
	})
}
