// Package tested is a test binary, whose cases run from TestMain.
package tested

import (
	"fmt"
	"os"
	"reflect"
	"runtime"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"example.com/corpus/twin"
)

type cases struct{ m *testing.M }

func TestMain(m *testing.M) { twin.Main(cases{m}) }

// body is what the one test does.
var body = func(*testing.T) {}

func TestCase(t *testing.T) { body(t) }

func (c cases) AUsedLockIsZero() {
	body = func(*testing.T) {
		var locks struct {
			mu sync.Mutex
			rw sync.RWMutex
		}
		locks.mu.Lock()
		locks.rw.RLock()
		locks.rw.RUnlock()
		locks.mu.Unlock()
		fmt.Println(reflect.ValueOf(&locks).Elem().IsZero(), locks.mu == sync.Mutex{}, locks.rw == sync.RWMutex{})
	}
	c.m.Run()
}

func (c cases) LeaksNoGoroutine() {
	body = func(*testing.T) { twin.Wait() }
	goleak.VerifyTestMain(c.m)
}

func (c cases) ExitLeavesAReadyGoroutineAlone() {
	runtime.GOMAXPROCS(1)
	results := make(chan int)
	body = func(*testing.T) {
		go func() { results <- 1 }()
		time.Sleep(time.Millisecond)
	}
	code := c.m.Run()
	runtime.Gosched() // for a fresh time slice
	close(results)
	os.Exit(code)
}

func (c cases) TestMainEndsAWaitThatATestLeft() {
	var mu sync.Mutex
	var waiter sync.WaitGroup
	mu.Lock()
	body = func(*testing.T) { waiter.Go(mu.Lock) }
	code := c.m.Run()
	mu.Unlock()
	waiter.Wait()
	os.Exit(code)
}
