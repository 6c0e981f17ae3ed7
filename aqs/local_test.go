package aqs_test

import (
	"sync/atomic"
	"testing"

	"github.com/lockspan/lockspan/aqs"
)

func TestLocalKeepsOneValueForEachLockAndLocal(t *testing.T) {
	var (
		waits, untouched aqs.Local[int]
		label            aqs.Local[string]
		busy, quiet      aqs.Mutex
		counts           []int
	)
	addHooks(t, aqs.Hooks{AddWaiter: func(e aqs.Event) {
		*waits.OfLock(e)++
		*label.OfLock(e) += "x"
		counts = append(counts, *waits.OfLock(e))
		wantEqual(t, "a Local of the same type", *untouched.OfLock(e), 0)
		wantEqual(t, "a Local of another type", len(*label.OfLock(e)), *waits.OfLock(e))
	}})
	for _, mu := range []*aqs.Mutex{&busy, &busy, &quiet, &busy} {
		contend(t, mu)
	}
	wantSlice(t, "counts", counts, []int{1, 2, 1, 3})
}

func TestGoroutinesThatRaceForALocksLocalGetTheSameValue(t *testing.T) {
	const goroutines = 4
	var visits aqs.Local[atomic.Int32]
	events := record(t)
	setDetail(t, aqs.DetailAll)
	for range repeats(2000) {
		new(aqs.Mutex).Lock()
		e := events.drain()[0].Event
		concurrently(t, goroutines, func(int) { visits.OfLock(e).Add(1) })
		wantEqual(t, "visits", visits.OfLock(e).Load(), goroutines)
	}
}

// The plain variable also shows, under the race detector, that the hooks of one
// wait never overlap, even when a Cond's signaller runs some of them.
func TestLocalKeepsOneValueForEachWait(t *testing.T) {
	var (
		begun aqs.Local[int]
		ended atomic.Int64
	)
	setDetail(t, aqs.DetailAll)
	addHooks(t, onEveryHook(func(hook string, e aqs.Event) {
		value := begun.OfWait(e)
		wantEqual(t, hook+" has a value", value != nil, e.Queued)
		switch {
		case value == nil:
		case hook == "AddWaiter":
			*value++
		case hook == "Acquired" || hook == "CancelAcquire":
			wantEqual(t, "AddWaiter calls of this wait", *value, 1)
			ended.Add(1)
		}
	}))
	var mu aqs.Mutex
	hammerExclusive(t, &mu, 8, repeats(4000))
	m := over(&mu)
	waiting := m.enqueueEveryWait(t)
	m.Broadcast()
	waitAll(waiting)
	if ended.Load() == 0 {
		t.Error("no wait was seen")
	}
}
