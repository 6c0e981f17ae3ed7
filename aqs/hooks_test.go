package aqs_test

import (
	"runtime"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/lockspan/lockspan/aqs"
)

func TestHookSetsRunInOrderOfInstallationUntilEachIsRemoved(t *testing.T) {
	var order string
	install := func(name string) (remove func()) {
		remove = aqs.AddHooks(aqs.Hooks{AddWaiter: func(aqs.Event) { order += name }})
		t.Cleanup(remove)
		return remove
	}
	wantOrder := func(want string) {
		t.Helper()
		order = ""
		contend(t, new(aqs.Mutex))
		wantEqual(t, "sets called", order, want)
	}
	addHooks(t, aqs.Hooks{})
	removeA, removeB, removeC := install("a"), install("b"), install("c")
	wantOrder("abc")
	removeB()
	removeB()
	wantOrder("ac")
	install("b")
	removeA()
	removeC()
	wantOrder("b")
}

func TestWaitKeepsTheHooksThatItBeganWith(t *testing.T) {
	var mu aqs.Mutex
	early, waiter := record(t), newActor(t)
	mu.Lock()
	served := waiter.start(passThrough(&mu))
	early.awaitParks(t, 1)
	early.drain()
	early.remove()
	late := record(t)
	mu.Unlock()
	served.wait()
	wantEqual(t, "the removed set", early.drain().String(), "Unpark TryAcquire Acquired")
	wantEqual(t, "the added set", late.drain().String(), "Released")
}

func TestHooksAndDetailMayChangeWhileLocksAreInUse(t *testing.T) {
	setDetail(t, aqs.DetailDefault)
	eachSubject(t, everyKind, func(t *testing.T, s subject) {
		var unended []*atomic.Int64 // the waits of each set
		l := s.build()
		hammerBeside(t, l, func() {
			waits := new(atomic.Int64)
			unended = append(unended, waits)
			end := func(e aqs.Event) {
				if e.Queued {
					waits.Add(-1)
				}
			}
			defer aqs.AddHooks(aqs.Hooks{AddWaiter: func(aqs.Event) { waits.Add(1) }, Acquired: end, CancelAcquire: end})()
			aqs.SetDetail(aqs.Detail(len(unended) % 4))
			l.SetDetail(aqs.Detail(len(unended) / 4 % 4))
			runtime.Gosched()
		})
		for _, waits := range unended {
			wantEqual(t, "waits begun less waits ended", waits.Load(), 0)
		}
	})
}

func TestHookMayRemoveItsOwnSet(t *testing.T) {
	var (
		calls  int
		remove func()
	)
	remove = aqs.AddHooks(aqs.Hooks{AddWaiter: func(aqs.Event) {
		calls++
		remove()
	}})
	for range 2 {
		contend(t, new(aqs.Mutex))
	}
	wantEqual(t, "calls", calls, 1)
}

func TestHookPanicIsContainedAndPrintedOnceForEachSet(t *testing.T) {
	output, exitCode := inChild(t, func() {
		setDetail(t, aqs.DetailAll)
		for _, message := range []string{"first set broke", "second set broke"} {
			addHooks(t, onEveryHook(func(string, aqs.Event) { panic(message) }))
		}
		healthy := record(t)
		for _, s := range subjects {
			l := s.build()
			contend(t, l)
			wantEqual(t, "waits seen by a later set", len(healthy.drain().of("AddWaiter")), 1)
			hammerExclusive(t, l, 4, 100)
			healthy.drain()
		}
		m := over(new(aqs.Mutex))
		waiting := m.enqueueEveryWait(t)
		m.Broadcast()
		waitAll(waiting)
	})
	if exitCode != 0 || strings.Count(output, "first set broke") != 1 || strings.Count(output, "second set broke") != 1 {
		t.Errorf("want exit code 0 and each set's panic once, got code %d and:\n%s", exitCode, output)
	}
}

func TestReleasedHookThatEndsItsGoroutineStillWakesTheWaiter(t *testing.T) {
	var mu aqs.Mutex
	addHooks(t, aqs.Hooks{Released: func(aqs.Event) { runtime.Goexit() }})
	mu.Lock()
	served := spawn(t, mu.Lock)
	awaitSleeper(t, &mu)
	spawn(t, mu.Unlock).wait()
	served.wait()
}

func TestHookMayTakeAnotherObservedLockUnreported(t *testing.T) {
	for _, detail := range []aqs.Detail{aqs.DetailContention, aqs.DetailAll} {
		t.Run(detail.String(), func(t *testing.T) {
			setDetail(t, detail)
			var outer aqs.Mutex
			inner, calls := new(aqs.ReentrantLock), 0
			addHooks(t, onEveryHook(func(string, aqs.Event) {
				inner.Lock()
				defer inner.Unlock()
				runtime.Gosched() // so that hooks contend with each other
				calls++
			}))
			events := record(t)
			// More goroutines are inside hooks at once than have a slot to say so.
			hammerExclusive(t, &outer, 300, 900)
			fired := events.drain()
			wantEqual(t, "events about the hook's lock", len(fired.on(aqs.KindReentrantLock)), 0)
			if calls == 0 || calls != len(fired) {
				t.Errorf("the hook ran %d times for %d events", calls, len(fired))
			}
		})
	}
}

func TestHookMaySignalACondWhoseWaitIsReported(t *testing.T) {
	m, events := over(new(aqs.ReentrantLock)), record(t)
	woken := newActor(t).enqueue(m, m.locked(t, m.Wait))
	addHooks(t, aqs.Hooks{AddWaiter: func(e aqs.Event) {
		if e.Lock.Kind() == aqs.KindMutex {
			m.Signal()
		}
	}})
	contend(t, new(aqs.Mutex))
	woken.wait()
	wantEqual(t, "events", events.drain().on(aqs.KindCond).String(), "AddWaiter Park Signal Acquired")
}
