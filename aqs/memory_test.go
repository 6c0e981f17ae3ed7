package aqs_test

import (
	"reflect"
	"runtime"
	"sync"
	"testing"
	"unsafe"

	"github.com/lockspan/lockspan/aqs"
)

func wantNoPointer(t *testing.T, path string, typ reflect.Type) {
	switch kind := typ.Kind(); {
	case kind == reflect.Struct:
		for i := range typ.NumField() {
			wantNoPointer(t, path+"."+typ.Field(i).Name, typ.Field(i).Type)
		}
	case kind == reflect.Array:
		wantNoPointer(t, path+"[]", typ.Elem())
	case kind > reflect.Complex128:
		t.Errorf("%s is a %v", path, typ)
	}
}

func TestMutexesHoldNoPointer(t *testing.T) {
	wantNoPointer(t, "Mutex", reflect.TypeFor[aqs.Mutex]())
	wantNoPointer(t, "RWMutex", reflect.TypeFor[aqs.RWMutex]())
}

type plainLocks struct {
	mu aqs.Mutex
	rw aqs.RWMutex
}

// wantLocksToWorkIn collects garbage while locks in memory have names, waiters and readers.
func wantLocksToWorkIn(t *testing.T, memory []byte) {
	addIdleHooks(t)
	locks := (*plainLocks)(unsafe.Pointer(unsafe.SliceData(memory)))
	for _, l := range []lock{&locks.mu, &locks.rw, readSide{&locks.rw}} {
		blocker := l
		if _, reads := l.(readSide); reads {
			blocker = &locks.rw
		}
		l.SetName("carved")
		blocker.Lock()
		first, second := newActor(t).enqueue(l, passThrough(l)), newActor(t).enqueue(l, passThrough(l))
		runtime.GC()
		runtime.GC()
		wantEqual(t, "name", l.Inspect().Name, "carved")
		wantEqual(t, "queue", len(l.Inspect().Queue), 2)
		blocker.Unlock()
		first.wait()
		second.wait()
		wantIdle(t, l)
	}
}

func TestLocksWorkWhenCarvedFromBytes(t *testing.T) {
	wantLocksToWorkIn(t, make([]byte, 4096)[64:])
}

func TestCopyOfAnIdleRWMutexIsIndependentWhateverItsPast(t *testing.T) {
	original := withStripes(t)
	original.Lock()
	_ = enqueueQuitter(t, readSide{original})()
	original.Unlock()
	eventually(t, "the lock has stripes again", original.Spread)
	copied := copyOf(original)

	for _, pair := range [][2]*aqs.RWMutex{{original, copied}, {copied, original}} {
		busy, free, one, other := pair[0], pair[1], newActor(t), newActor(t)
		one.do(busy.RLock)
		other.do(busy.RLock)
		writing := newActor(t).enqueue(busy, passThrough(busy))
		wantHolders(t, free)
		wantIdle(t, free)
		wantHolders(t, busy, one, other)
		one.do(busy.RUnlock)
		wantEqual(t, "the writer is done", writing.finished(), false)
		other.do(busy.RUnlock)
		writing.wait()
	}
}

func TestLockInheritsNoReadersFromOneThatWasDroppedAtItsAddress(t *testing.T) {
	rw, earlier := new(aqs.RWMutex), []*actor{newActor(t), newActor(t), newActor(t)}
	earlier[0].do(rw.RLock)
	earlier[1].do(rw.RLock)
	eventually(t, "the lock has stripes", rw.Spread)
	earlier[2].do(rw.RLock)

	*rw = aqs.RWMutex{}
	eventually(t, "the new lock has stripes", rw.Spread)
	reader := newActor(t)
	reader.do(rw.RLock)
	wantEqual(t, "SharedHolds", rw.Inspect().SharedHolds, 1)
	wantHolders(t, rw, reader)
	reader.do(rw.RUnlock)
	wantIdle(t, rw)
}

func TestIdleLockKeepsNothingOfTheReadersThatMetAtIt(t *testing.T) {
	const readers = 64
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(readers))
	addIdleHooks(t)
	locks := make([]aqs.RWMutex, scaled(20_000))
	meetings := make([]sync.WaitGroup, len(locks))
	for i := range meetings {
		meetings[i].Add(readers)
	}
	const stripesOfAllLocks = 64 * 128 * 64
	wantHeapToGrowByAtMost(t, stripesOfAllLocks+8*len(locks), func() {
		concurrently(t, readers, func(reader int) {
			for i := range locks {
				if reader == 0 {
					locks[i].Spread()
				}
				locks[i].RLock()
				meetings[i].Done()
				meetings[i].Wait()
				locks[i].RUnlock()
			}
		})
	})
	runtime.KeepAlive(locks)
	runtime.KeepAlive(meetings)
}

func TestLocksThatAreDroppedWhileHeldLeaveNothing(t *testing.T) {
	addIdleHooks(t)
	n := multitude()
	wantFlatHeap(t, n, func() {
		for i := range n {
			locks := new(plainLocks)
			if i%2 == 0 {
				locks.mu.SetName("order")
				locks.mu.Lock()
				wantEqual(t, "TryLockFor", locks.mu.TryLockFor(1), false)
			} else {
				locks.rw.RLock()
				wantEqual(t, "TryLockFor", locks.rw.TryLockFor(1), false)
				locks.rw.RLock()
			}
		}
	})
}
