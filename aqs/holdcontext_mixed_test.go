package aqs_test

import (
	"testing"

	"github.com/lockspan/lockspan/aqs"
)

func TestWritersContextOutlastsItsOwnReads(t *testing.T) {
	addIdleHooks(t)
	eachReentrantRW(t, func(t *testing.T, rw *aqs.ReentrantRWLock) {
		wantError(t, rw.LockContext(requestContext(t, "restock")), nil)
		passThrough(rw.RLocker())()
		wantEqual(t, "request", requestBlamed(t, rw, rw.Unlock), "restock")
	})
}

// A dispatcher acquires for each request, and a worker releases.
func TestPermitReleasedByAnotherGoroutineLeavesNoContextBehind(t *testing.T) {
	addIdleHooks(t)
	eachSemaphore(t, 2, 0, func(t *testing.T, s *aqs.Semaphore) {
		one, other := permits{s, 1}, newActor(t)
		wantError(t, one.LockContext(requestContext(t, "finished")), nil)
		other.do(one.Unlock)

		other.do(func() { wantError(t, one.LockContext(requestContext(t, "other")), nil) })
		one.TryLock()
		wantEqual(t, "request", requestBlamed(t, one, one.Unlock), "none")
		other.do(one.Unlock)
	})
}
