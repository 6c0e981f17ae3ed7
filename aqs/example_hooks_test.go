package aqs_test

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/lockspan/lockspan/aqs"
)

func ExampleHooks() {
	say := func(hook string) func(aqs.Event) {
		return func(e aqs.Event) { fmt.Println(hook, e.Lock.Name()) }
	}
	remove := aqs.AddHooks(aqs.Hooks{
		AddWaiter:     say("addWaiter"),
		Park:          say("park"),
		CancelAcquire: say("cancelAcquire"),
	})
	defer remove()

	var mu aqs.Mutex
	mu.SetName("inventory")
	mu.Lock() // uncontended, so no hook fires
	defer mu.Unlock()
	mu.TryLockFor(time.Millisecond)
	// Output:
	// addWaiter inventory
	// park inventory
	// cancelAcquire inventory
}

func ExampleEvent() {
	defer aqs.AddHooks(aqs.Hooks{CancelAcquire: func(e aqs.Event) {
		fmt.Printf("wanted %d permits while %d were held: %v\n", e.Count, e.State().SharedHolds, e.Err)
	}})()

	pool := aqs.NewSemaphore(10)
	pool.TryAcquire(8)
	pool.TryAcquireFor(5, time.Millisecond)
	// Output: wanted 5 permits while 8 were held: context deadline exceeded
}

func ExampleHandle() {
	// A hook that must be quick keeps the handle, and leaves the name for later.
	contended := make(chan *aqs.Handle, 1)
	defer aqs.AddHooks(aqs.Hooks{AddWaiter: func(e aqs.Event) {
		select {
		case contended <- e.Lock:
		default:
		}
	}})()

	var unnamed aqs.RWMutex
	unnamed.Lock()
	defer unnamed.Unlock()
	unnamed.TryRLockFor(time.Millisecond)

	h := <-contended
	fmt.Println(h.Kind(), h.Name())
	// Output: rw_mutex aqs_test.ExampleHandle
}

func ExampleKind() {
	defer aqs.AddHooks(aqs.Hooks{AddWaiter: func(e aqs.Event) {
		switch kind := e.Lock.Kind(); kind {
		case aqs.KindCond, aqs.KindLatch:
			fmt.Println("idle on a", kind)
		default:
			fmt.Println("contending for a", kind)
		}
	}})()

	aqs.NewCountDownLatch(1).WaitFor(time.Millisecond)
	pool := aqs.NewSemaphore(1)
	for pool.TryAcquireFor(1, time.Millisecond) {
		fmt.Println("got a permit")
	}
	// Output:
	// idle on a latch
	// got a permit
	// contending for a semaphore
}

func ExampleMode() {
	defer aqs.AddHooks(aqs.Hooks{Acquired: func(e aqs.Event) { fmt.Println(e.Mode) }})()

	var rw aqs.RWMutex
	rw.SetDetail(aqs.DetailAll)
	rw.RLock()
	rw.RUnlock()
	rw.Lock()
	rw.Unlock()
	// Output:
	// shared
	// exclusive
}

func ExampleDetail() {
	defer aqs.AddHooks(aqs.Hooks{Released: func(e aqs.Event) {
		fmt.Println("released at detail", e.Detail)
	}})()

	var mu aqs.Mutex
	for _, detail := range []aqs.Detail{aqs.DetailContention, aqs.DetailAll} {
		mu.SetDetail(detail) // aqs.SetDetail does this for every lock
		if err := mu.LockContext(context.Background()); err == nil {
			mu.Unlock()
		}
	}
	// Output: released at detail all
}

func ExampleLocal() {
	var timeouts aqs.Local[atomic.Int64]
	defer aqs.AddHooks(aqs.Hooks{CancelAcquire: func(e aqs.Event) {
		fmt.Println(e.Lock.Name(), timeouts.OfLock(e).Add(1))
	}})()

	database, cache := aqs.NewCountDownLatch(1), aqs.NewCountDownLatch(1)
	database.SetName("database")
	cache.SetName("cache")
	for _, ready := range []*aqs.CountDownLatch{database, cache, database} {
		ready.WaitFor(time.Millisecond)
	}
	// Output:
	// database 1
	// cache 1
	// database 2
}
