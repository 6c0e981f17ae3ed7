//go:build race

package aqs_test

import "testing"

func TestOverwritingAContendedLockAfterItsLastUnlockIsNoRace(t *testing.T) {
	eachResettable(t, func(t *testing.T, earlier, last lock, reset func()) {
		wantCleanExit(t, func() {
			holder, waiter := newActor(t), newActor(t)
			holder.do(earlier.Lock)
			served := waiter.enqueue(last, passThrough(last))
			awaitSleeper(t, last)
			var unlocked cue
			holder.start(func() {
				earlier.Unlock()
				unlocked.give()
			})
			served.wait()
			unlocked.await()
			reset()
		})
	})
}

func TestOverwritingALockWhoseWaiterGaveUpIsNoRace(t *testing.T) {
	eachResettable(t, func(t *testing.T, earlier, last lock, reset func()) {
		wantCleanExit(t, func() {
			inTurn(func() {
				earlier.Lock()
				_ = enqueueQuitter(t, last)()
				earlier.Unlock()
			}, func() {
				passThrough(last)()
				reset()
			})
		})
	})
}

func TestOverwritingALockHeldUnderAContextIsNoRace(t *testing.T) {
	eachResettable(t, func(t *testing.T, earlier, last lock, reset func()) {
		wantCleanExit(t, func() {
			inTurn(writeUnder(earlier, waitingWays[2]), func() {
				passThrough(last)()
				reset()
			})
		})
	})
}
