package aqs_test

import (
	"context"
	"runtime"
	"sync/atomic"
	"testing"
	"time"
	"unsafe"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/testrun"
)

// account is a large struct with a lock of each embeddable type in it.
type account struct {
	mu        aqs.Mutex
	rw        aqs.RWMutex
	reentrant aqs.ReentrantLock
	both      aqs.ReentrantRWLock
	_         [64 << 10]byte
}

func (a *account) locks() []lock { return []lock{&a.mu, &a.rw, &a.reentrant, &a.both} }

var histories = map[string]func(*testing.T, *account){
	"uncontended": func(_ *testing.T, a *account) {
		for _, l := range a.locks() {
			passThrough(l)()
		}
	},
	"nested_and_contended": func(t *testing.T, a *account) {
		for _, l := range a.locks() {
			contend(t, l)
			l.Lock()
			defer l.Unlock()
			_ = enqueueQuitter(t, l)()
		}
	},
	"waited_on": func(t *testing.T, a *account) {
		for _, l := range a.locks() {
			m := over(l)
			waiting := m.enqueueEveryWait(t)
			m.Broadcast()
			waitAll(waiting)
		}
	},
	"used_under_a_context_that_leads_back": func(t *testing.T, a *account) {
		for _, l := range a.locks() {
			wantError(t, l.LockContext(context.WithValue(testrun.Context(t), requestKey{}, a)), nil)
			l.Unlock()
		}
	},
	"dropped_while_held": func(t *testing.T, a *account) {
		for _, l := range a.locks() {
			wantError(t, l.LockContext(testrun.Context(t)), nil)
		}
		a.both.RLock()
	},
}

func awaitCollection(t *testing.T, gone func() bool) {
	t.Helper()
	eventually(t, "the memory is collected", func() bool {
		runtime.GC()
		return gone()
	})
}

func TestStructHoldingALockIsCollectedAndFinalized(t *testing.T) {
	for _, detail := range []aqs.Detail{aqs.DetailOff, aqs.DetailContention, aqs.DetailAll} {
		t.Run(detail.String(), func(t *testing.T) {
			setDetail(t, detail)
			// An observer may keep handles and attach data to them.
			var attached aqs.Local[int]
			kept := make(chan *aqs.Handle, 1000)
			addHooks(t, onEveryHook(func(_ string, e aqs.Event) {
				attached.OfLock(e)
				select {
				case kept <- e.Lock:
				default:
				}
			}))
			for name, history := range histories {
				var finalized atomic.Bool
				t.Run(name, func(t *testing.T) {
					a := new(account)
					runtime.SetFinalizer(a, func(*account) { finalized.Store(true) })
					history(t, a)
				})
				awaitCollection(t, finalized.Load)
			}
		})
	}
}

func TestNewLockAtTheSameAddressHasNoHistory(t *testing.T) {
	var waits aqs.Local[int]
	addHooks(t, aqs.Hooks{AddWaiter: func(e aqs.Event) { *waits.OfLock(e)++ }})
	a, events := new(account), record(t)
	for _, l := range a.locks() {
		l.SetName("old")
	}
	histories["nested_and_contended"](t, a)
	histories["dropped_while_held"](t, a)
	newestID := events.drain().on(aqs.KindReentrantRWLock)[0].Lock.ID()

	*a = account{} // what the allocator does when it reuses the memory
	wantEqual(t, "ReadHoldCount", a.both.ReadHoldCount(), 0)
	for _, l := range a.locks() {
		wantEqual(t, "name", l.Inspect().Name, "")
		l.Lock()
		wantEqual(t, "the holder's request", requestBlamed(t, l, l.Unlock), "none")
		e := events.drain().of("AddWaiter").only(t).Event
		wantEqual(t, "waits", *waits.OfLock(e), 1)
		wantEqual(t, "has a fresh id", e.Lock.ID() > newestID, true)
	}
}

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

// wantFlatHeap allows less than a pointer for each of the n things that work does.
func wantFlatHeap(t *testing.T, n int, work func()) {
	t.Helper()
	wantHeapToGrowByAtMost(t, n*int(unsafe.Sizeof(t)), work)
}

func wantHeapToGrowByAtMost(t *testing.T, bytes int, work func()) {
	t.Helper()
	const noise = 256 << 10 // the runtime's own caches
	before := liveHeap()
	work()
	// What is kept for a lock goes in the cycles after the one that collects the lock.
	eventually(t, "the heap is small enough", func() bool { return liveHeap()-before <= noise+int64(bytes) })
}

func TestManyConditionWaitsLeaveTheHeapFlat(t *testing.T) {
	waits := multitude()
	addIdleHooks(t)
	var mu aqs.Mutex
	cond := aqs.NewCond(&mu)
	t.Run("signalled", func(t *testing.T) {
		wantFlatHeap(t, waits, func() {
			const batch = 10_000 // short enough not to look like a hang on a slow machine
			for range waits / batch {
				concurrently(t, 2, func(int) {
					mu.Lock()
					defer mu.Unlock()
					for range batch / 2 {
						cond.Signal()
						cond.Wait()
					}
					cond.Signal()
				})
			}
		})
	})
	t.Run("timed_out_behind_a_lasting_waiter", func(t *testing.T) {
		quit := enqueueCancellable(t, cond, monitor{cond, &mu}.waitContext(t))
		mu.Lock()
		wantFlatHeap(t, waits, func() {
			for range waits {
				cond.WaitFor(time.Nanosecond)
			}
		})
		mu.Unlock()
		wantError(t, quit(), context.Canceled)
	})
}

func TestTimedOutWaitsBehindALastingWaiterLeaveTheHeapFlat(t *testing.T) {
	waits := scaled(100_000)
	var mu aqs.Mutex
	mu.Lock()
	quit := enqueueQuitter(t, &mu)
	wantFlatHeap(t, waits, func() {
		concurrently(t, 4, func(int) {
			for range waits / 4 {
				mu.TryLockFor(time.Nanosecond)
			}
		})
	})
	wantError(t, quit(), context.Canceled)
}
