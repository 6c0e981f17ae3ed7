package aqs_test

import (
	"testing"

	"github.com/lockspan/lockspan/aqs"
)

func TestWaitGivesUpBothKindsOfHoldThroughAnyLocker(t *testing.T) {
	t.Run("embedded", func(t *testing.T) {
		l := new(struct{ aqs.ReentrantRWLock })
		wantWritingReaderRestored(t, over(l), &l.ReentrantRWLock)
	})
	t.Run("RLocker", func(t *testing.T) {
		var rw aqs.ReentrantRWLock
		wantWritingReaderRestored(t, overReadSide(&rw), &rw)
	})
}
