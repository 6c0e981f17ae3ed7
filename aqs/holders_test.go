package aqs_test

import (
	"fmt"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

type namesHolders interface{ Holders() []probe.Holder }

// The sites that holders must be known by. Each does work of its own, or it would
// be seen through as a wrapper.

func acquireIn(l lock, w way) {
	w.acquire(l)
	runtime.Gosched()
}

func readHere(rw *aqs.RWMutex) {
	rw.RLock()
	runtime.Gosched()
}

func readThere(rw *aqs.RWMutex) {
	rw.RLock()
	runtime.Gosched()
}

func lockHere(mu *aqs.Mutex) {
	mu.Lock()
	runtime.Gosched()
}

func wantHolders(t *testing.T, l namesHolders, want ...*actor) {
	t.Helper()
	var got, ids []int64
	for _, h := range l.Holders() {
		got = append(got, h.Goroutine)
	}
	for _, a := range want {
		ids = append(ids, a.id)
	}
	slices.Sort(got)
	slices.Sort(ids)
	wantSlice(t, "holders", got, ids)
}

func wantSite(t *testing.T, l namesHolders, holder *actor, function string) {
	t.Helper()
	for _, h := range l.Holders() {
		stack := h.Site.Stack()
		if frames := stack.Frames(); h.Goroutine == holder.id && callsite.PackedHasCalls && (len(frames) == 0 || !strings.HasSuffix(frames[0].Function, function)) {
			t.Errorf("acquired at %v, want %s", frames, function)
		}
	}
}

func TestLockKnowsWhereItsHolderAcquiredWithoutHooks(t *testing.T) {
	var mu aqs.Mutex
	first, second := newActor(t), newActor(t)
	first.do(func() { lockHere(&mu) })
	wantHolders(t, &mu, first)
	wantSite(t, &mu, first, ".lockHere")

	served := second.enqueue(&mu, func() { lockHere(&mu) })
	mu.Unlock()
	served.wait()
	wantHolders(t, &mu, second)
	wantSite(t, &mu, second, ".lockHere")
	mu.Unlock()
	wantHolders(t, &mu)
}

func TestEveryWayOfAcquiringLeavesItsSite(t *testing.T) {
	eachSubject(t, lockKinds, func(t *testing.T, s subject) {
		eachWay(t, everyWay, func(t *testing.T, w way) {
			l, holder := s.build(), newActor(t)
			holder.do(func() { acquireIn(l, w) })
			wantHolders(t, l.(namesHolders), holder)
			wantEqual(t, "has a site", l.(namesHolders).Holders()[0].Site.WithoutRequestSeq() != 0, callsite.PackedHasCalls)
			holder.do(l.Unlock)
		})
	})
}

func TestLockNamesItsRemainingReaders(t *testing.T) {
	eachReadWrite(t, func(t *testing.T, rw rwLock) {
		readers := make([]*actor, 40)
		for i := range readers {
			readers[i] = newActor(t)
			readers[i].do(rw.RLock)
		}
		quit := enqueueQuitter(t, rw)
		for len(readers) > 0 {
			wantHolders(t, rw.(namesHolders), readers...)
			if len(readers) == 1 {
				_ = quit()
			}
			i := 7 % len(readers)
			readers[i].do(rw.RUnlock)
			readers = slices.Delete(readers, i, i+1)
		}
		wantHolders(t, rw.(namesHolders))
	})
}

// withStripes returns a free lock on which readers have collided.
func withStripes(t *testing.T) *aqs.RWMutex {
	rw := new(aqs.RWMutex)
	eventually(t, "the lock has stripes", rw.Spread) // another may have to give them up
	return rw
}

func TestReadersInStripesLeaveTheWordAloneAndStillExcludeWriters(t *testing.T) {
	rw, here, there := withStripes(t), newActor(t), newActor(t)
	before := rw.Word()
	here.do(func() { readHere(rw) })
	there.do(func() { readThere(rw) })
	wantEqual(t, "word", rw.Word(), before)
	wantEqual(t, "state", rw.Inspect().State, aqs.State{Locked: true, SharedHolds: 2})

	writing := newActor(t).enqueue(rw, passThrough(rw))
	wantHolders(t, rw, here, there)
	wantSite(t, rw, here, ".readHere")
	wantSite(t, rw, there, ".readThere")
	here.do(rw.RUnlock)
	wantEqual(t, "the writer is done", writing.finished(), false)
	there.do(rw.RUnlock)
	writing.wait()
	wantIdle(t, rw)
}

func TestLeakedReadHoldKeepsItsSiteThroughTheGoroutinesLaterReads(t *testing.T) {
	for name, build := range map[string]func() *aqs.RWMutex{
		"first reader": func() *aqs.RWMutex { return new(aqs.RWMutex) },
		"in a stripe":  func() *aqs.RWMutex { return withStripes(t) },
	} {
		for others := range 12 {
			t.Run(fmt.Sprint(name, "/", others), func(t *testing.T) {
				rw, leaker, crowd := build(), newActor(t), make([]*actor, others)
				for i := range crowd {
					crowd[i] = newActor(t)
					crowd[i].do(rw.RLock)
				}
				leaker.do(func() { readHere(rw) })
				for i := range others + 1 {
					leaker.do(func() { readThere(rw); rw.RUnlock() })
					wantSite(t, rw, leaker, ".readHere")
					if i < others {
						crowd[i].do(rw.RUnlock)
					}
				}
				wantHolders(t, rw, leaker)
				leaker.do(rw.RUnlock)
				wantIdle(t, rw)
			})
		}
	}
}

func TestReaderThatNestedBeforeOthersCameIsNamedUntilItsLastRelease(t *testing.T) {
	for _, depth := range []int{2, 8, 20} {
		rw, nester, other := new(aqs.RWMutex), newActor(t), newActor(t)
		for range depth {
			nester.do(rw.RLock)
		}
		other.do(rw.RLock)
		for range depth {
			wantHolders(t, rw, nester, other)
			nester.do(rw.RUnlock)
		}
		wantHolders(t, rw, other)
		other.do(rw.RUnlock)
		wantIdle(t, rw)
	}
}

func TestReleaseForAnotherReaderNamesNobodyUntilTheReadersHaveGone(t *testing.T) {
	rw, one, other := withStripes(t), newActor(t), newActor(t)
	one.do(rw.RLock)
	other.do(rw.RLock)
	rw.RUnlock()
	wantHolders(t, rw)
	wantEqual(t, "TryLock", rw.TryLock(), false)
	rw.RUnlock()

	one.do(rw.RLock)
	other.do(rw.RLock)
	wantHolders(t, rw, one, other)
	one.do(rw.RUnlock)
	other.do(rw.RUnlock)
	wantIdle(t, rw)
}

func takeHere(s *aqs.Semaphore, permits int64) {
	s.TryAcquire(permits)
	runtime.Gosched()
}

func TestObservedSemaphoreNamesItsHoldersWhileEachGivesBackItsOwn(t *testing.T) {
	defer aqs.AddHooks(aqs.Hooks{Park: func(aqs.Event) {}})()
	for name, misplace := range map[string]func(*aqs.Semaphore, *actor){
		"none of its own":   func(s *aqs.Semaphore, _ *actor) { s.Release(1) },
		"more than its own": func(s *aqs.Semaphore, a *actor) { a.do(func() { s.TryAcquire(1); s.Release(2) }) },
	} {
		t.Run(name, func(t *testing.T) {
			s, leaker, other := aqs.NewSemaphore(10), newActor(t), newActor(t)
			leaker.do(func() { takeHere(s, 3); s.Release(1) })
			leaker.do(func() { s.TryAcquire(1); s.TryAcquire(1); s.Release(2) })
			other.do(func() { s.TryAcquire(2); s.Release(1) })
			wantHolders(t, s, leaker, other)
			other.do(func() { s.Release(1); s.TryAcquire(0); s.TryAcquire(9) })
			wantHolders(t, s, leaker)
			wantSite(t, s, leaker, ".takeHere")

			misplace(s, other)
			wantHolders(t, s)
		})
	}
}

func TestReadHoldsBeyondEveryTableAreStillCounted(t *testing.T) {
	const holds = 5000
	for _, rw := range []*aqs.RWMutex{new(aqs.RWMutex), withStripes(t)} {
		for range holds {
			rw.RLock()
		}
		wantEqual(t, "SharedHolds", rw.Inspect().SharedHolds, holds)
		for range holds - 1 {
			rw.RUnlock()
		}
		wantEqual(t, "TryLock", rw.TryLock(), false)
		rw.RUnlock()
		wantIdle(t, rw)
	}
}

// Tests compare structs that have a lock in them.
func TestLockThatOneGoroutineUsedEqualsAZeroOne(t *testing.T) {
	var used, zero struct {
		mu        aqs.Mutex
		rw        aqs.RWMutex
		reentrant aqs.ReentrantLock
		both      aqs.ReentrantRWLock
	}
	for _, l := range []lock{&used.mu, &used.rw, &used.reentrant, &used.both} {
		passThrough(l)()
	}
	for _, rw := range []rwLock{&used.rw, &used.both} {
		rw.RLock()
		passThrough(rw.RLocker())()
		rw.RUnlock()
	}
	wantEqual(t, "equal", reflect.DeepEqual(&used, &zero), true)
}

func TestCopyOfAnUnlockedReadWriteLockHasReadersOfItsOwn(t *testing.T) {
	reentrant := new(aqs.ReentrantRWLock)
	reentrant.RLock()
	newActor(t).do(passThrough(reentrant.RLocker()))
	reentrant.RUnlock()
	striped := withStripes(t)
	for _, pair := range [][2]rwLock{{reentrant, copyOf(reentrant)}, {striped, copyOf(striped)}} {
		original, copied := pair[0], pair[1]
		original.RLock()
		copied.RLock()
		original.RUnlock()
		newActor(t).do(func() {
			wantEqual(t, "TryLock of the copy", copied.TryLock(), false)
			wantIdle(t, original)
		})
		copied.RUnlock()
		wantIdle(t, copied)
	}
}

func TestNamesThatWereGivenUpNeverComeBack(t *testing.T) {
	rw, reader := new(aqs.RWMutex), newActor(t)
	for range scaled(70_000) {
		reader.do(rw.RLock)
		second := make(chan int64)
		go func() {
			rw.RLock()
			second <- runtimelink.Goroutine()
		}()
		id := <-second
		for _, h := range rw.Holders() {
			if h.Goroutine != reader.id && h.Goroutine != id {
				t.Fatalf("goroutine %d is named, and the readers are %d and %d", h.Goroutine, reader.id, id)
			}
		}
		rw.RUnlock()
		rw.RUnlock()
	}
}
