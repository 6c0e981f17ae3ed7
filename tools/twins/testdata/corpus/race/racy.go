package main

import (
	"context"
	"database/sql"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"runtime"
	"sync"
	"time"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"
	"golang.org/x/sync/singleflight"

	"example.com/corpus/twin"
)

var shared int

//go:noinline
func touch() { shared++ }

// gap puts one goroutine's steps after another's, and tells the detector nothing.
const gap = 100 * time.Millisecond

func inTurn(first, second func()) {
	var both sync.WaitGroup
	both.Go(first)
	both.Go(func() {
		time.Sleep(gap)
		second()
	})
	both.Wait()
}

// across has a race, unless use orders two goroutines that each call it on something of their own.
func across(use func()) {
	inTurn(func() {
		touch()
		use()
	}, func() {
		use()
		touch()
	})
}

func (cases) RacyAcrossLocks() {
	across(func() {
		var outer sync.Mutex
		var inner sync.RWMutex
		outer.Lock()
		inner.RLock()
		inner.RUnlock()
		outer.Unlock()
	})
}

// A time.AfterFunc would order the two goroutines, since the detector takes all timers for one thread.
func waitFor(l sync.Locker) {
	l.Lock()
	go func() {
		time.Sleep(5 * time.Millisecond)
		l.Unlock()
	}()
	l.Lock()
	l.Unlock()
}

func (cases) RacyAcrossWaits() { across(func() { waitFor(new(sync.Mutex)) }) }

func (cases) RacyAcrossWritersWaits() { across(func() { waitFor(new(sync.RWMutex)) }) }

// The detector reports a race only while it remembers the stack of the first access.
func (cases) RacyAcrossManyLockings() {
	across(func() {
		var mu sync.Mutex
		for range 3000 {
			mu.Lock()
			mu.Unlock()
		}
	})
}

func (cases) RacyAcrossConditions() {
	across(func() {
		signalled := sync.NewCond(new(sync.Mutex))
		signalled.L.Lock()
		go func() {
			signalled.L.Lock()
			signalled.Signal()
			signalled.L.Unlock()
		}()
		signalled.Wait()
		signalled.L.Unlock()
	})
}

func (cases) RacyAcrossOnces() { across(func() { new(sync.Once).Do(func() {}) }) }

func (cases) RacyAcrossSemaphores() {
	across(func() {
		s := semaphore.NewWeighted(1)
		twin.Check(s.Acquire(context.Background(), 1))
		s.Release(1)
	})
}

func (cases) RacyAcrossFlights() {
	across(func() { new(singleflight.Group).Do("key", func() (any, error) { return nil, nil }) })
}

func (cases) RacyAcrossPools() {
	a, b := sql.OpenDB(noDatabase{}), sql.OpenDB(noDatabase{})
	inTurn(func() {
		touch()
		twin.Check(a.Ping())
	}, func() {
		twin.Check(b.Ping())
		touch()
	})
}

func (cases) RacyAcrossRoutes() {
	a, b := http.NewServeMux(), http.NewServeMux()
	a.HandleFunc("/", func(http.ResponseWriter, *http.Request) { touch() })
	b.HandleFunc("/", func(http.ResponseWriter, *http.Request) { touch() })
	first, second := httptest.NewRequest("GET", "/", nil), httptest.NewRequest("GET", "/", nil)
	inTurn(func() { a.ServeHTTP(nil, first) }, func() { b.ServeHTTP(nil, second) })
}

func (cases) RacyAcrossAProvidersSpans() {
	ctx := context.Background()
	tracer := sdktrace.NewTracerProvider().Tracer("app")
	_, first := tracer.Start(ctx, "first")
	_, second := tracer.Start(ctx, "second")
	inTurn(func() {
		touch()
		first.End()
	}, func() {
		second.End()
		touch()
	})
}

func (cases) RacyInAnErrgroupWithALimit() {
	var group errgroup.Group
	group.SetLimit(8)
	bothStarted := make(chan struct{}) // or the second's token could follow the first's
	group.Go(func() error {
		<-bothStarted
		touch()
		return nil
	})
	group.Go(func() error {
		time.Sleep(gap)
		touch()
		return nil
	})
	close(bothStarted)
	twin.Check(group.Wait())
}

func (cases) RacyBetweenReaders() {
	var rw sync.RWMutex
	read := func() {
		rw.RLock()
		touch()
		rw.RUnlock()
	}
	inTurn(read, read)
}

// That a goroutine is queued tells the holder nothing of what it did before.
func (cases) RacyBetweenAWaiterAndTheHolder() {
	var mu sync.Mutex
	var waiter sync.WaitGroup
	mu.Lock()
	waiter.Go(func() {
		touch()
		mu.Lock()
	})
	time.Sleep(gap)
	mu.Unlock()
	touch()
	waiter.Wait()
}

func (cases) RacyAfterAFailedTry() {
	var mu sync.Mutex
	locked := make(chan struct{})
	inTurn(func() {
		mu.Lock()
		close(locked)
		touch()
		mu.TryLock()
	}, func() {
		<-locked
		mu.TryLock()
		touch()
	})
}

func (cases) RacyCopyOfAMutex() {
	var mu sync.Mutex
	inTurn(func() {
		mu.Lock()
		mu.Unlock()
	}, func() { runtime.KeepAlive(mu) })
}

func (cases) RacyInCleanups() {
	var done sync.WaitGroup
	done.Add(1)
	runtime.AddCleanup(new([64]byte), func(struct{}) {
		touch()
		done.Done()
	}, struct{}{})
	runtime.GC()
	time.Sleep(gap)
	touch()
	done.Wait()
}

func (cases) RacyAfterANilLockInATransaction() {
	across(func() {
		defer func() { _ = recover() }()
		new(store).begin()
	})
}

// The detector lets a program that succeeds run on for a while, and reports the races of that.
func (cases) RacyAfterMainReturns() {
	if !twin.IsChild() {
		child := twin.Child()
		child.Env = append(child.Env, "GORACE=atexit_sleep_ms=1000")
		child.Stderr = os.Stderr
		fmt.Println(child.Run())
		return
	}
	go func() {
		time.Sleep(3 * gap)
		touch()
	}()
	touch()
}
