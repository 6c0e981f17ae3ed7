package aqs_test

import (
	"reflect"
	"runtime"
	"testing"

	"github.com/lockspan/lockspan/aqs"
)

// The last user of a reference-counted struct may zero it for reuse while an
// earlier Unlock has yet to return. A hook holds that Unlock up, as the
// scheduler could.
func TestUnlockSurvivesTheNextHolderZeroingTheLock(t *testing.T) {
	eachResettable(t, func(t *testing.T, earlier, last lock, reset func()) {
		released, zeroed := make(chan struct{}), make(chan struct{})
		holder := newActor(t)
		holder.do(earlier.Lock)
		_ = enqueueQuitter(t, last)()
		addHooks(t, aqs.Hooks{Released: func(e aqs.Event) {
			if e.Goroutine == holder.id {
				close(released)
				<-zeroed
			}
		}})
		unlocked := holder.start(func() {
			defer func() {
				if v := recover(); v != nil {
					t.Errorf("Unlock panicked: %v", v)
				}
			}()
			earlier.Unlock()
		})
		<-released
		passThrough(last)()
		reset()
		close(zeroed)
		unlocked.wait()
		wantIdle(t, last)
	})
}

// Copying a used lock is an error that go vet reports, but programs get away
// with it on an unlocked sync.Mutex.
func TestCopyOfAnUnlockedLockHasAQueueOfItsOwn(t *testing.T) {
	var original, copied aqs.Mutex
	original.SetName("accounts")
	reflect.ValueOf(&copied).Elem().Set(reflect.ValueOf(&original).Elem())

	original.Lock()
	defer original.Unlock()
	copied.Lock()
	stays := newActor(t).enqueue(&original, passThrough(&original))
	served := newActor(t).start(passThrough(&copied))
	for queue := copied.Inspect().Queue; len(queue) != 1 || queue[0] == original.Inspect().Queue[0]; queue = copied.Inspect().Queue {
		if len(queue) > 1 {
			t.Fatal("the copy's waiter joined the original's queue")
		}
		runtime.Gosched()
	}
	copied.Unlock()
	served.wait()
	if name := copied.Inspect().Name; name != "accounts" {
		t.Errorf("the copy is named %q", name)
	}
	t.Cleanup(stays.wait)
}
