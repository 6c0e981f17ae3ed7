package aqs_test

import (
	"runtime"
	"testing"
	"time"

	"github.com/lockspan/lockspan/internal/runtimelink"
)

const (
	// patience only turns a hang into a failure. No passing test waits it out.
	patience = 30 * time.Second

	forever = time.Hour
)

// tester is what *testing.T and *rapid.T have in common.
type tester interface {
	Helper()
	Cleanup(func())
	Fatalf(format string, args ...any)
}

// actor is a goroutine that runs what it is given, in order. Reentrant locks
// belong to a goroutine, so a test must be able to come back to the same one.
type actor struct {
	t    tester
	id   int64
	work chan func()
}

func newActor(t tester) *actor {
	a := &actor{t: t, work: make(chan func(), 1)}
	go func() {
		for f := range a.work {
			f()
		}
	}()
	t.Cleanup(func() { close(a.work) })
	a.do(func() { a.id = runtimelink.Goroutine() })
	return a
}

func (a *actor) start(f func()) *task {
	k := &task{t: a.t, done: make(chan struct{})}
	a.work <- func() {
		defer close(k.done)
		f()
	}
	return k
}

func (a *actor) do(f func()) {
	a.t.Helper()
	a.start(f).wait()
}

// enqueue starts f and returns once it has made q one longer.
func (a *actor) enqueue(q queued, f func()) *task {
	a.t.Helper()
	before := q.QueueLength()
	k := a.start(f)
	awaitQueue(a.t, q, before+1)
	return k
}

// task is a call that may not have returned yet.
type task struct {
	t    tester
	done chan struct{}
}

func (k *task) wait() {
	k.t.Helper()
	select {
	case <-k.done:
	case <-time.After(patience):
		k.t.Fatalf("a goroutine is still blocked after %v", patience)
	}
}

func (k *task) finished() bool {
	select {
	case <-k.done:
		return true
	default:
		return false
	}
}

func waitAll(tasks []*task) {
	for _, k := range tasks {
		k.t.Helper()
		k.wait()
	}
}

// concurrently runs f(0) to f(n-1), each on its own goroutine, to the end.
func concurrently(t *testing.T, n int, f func(i int)) {
	t.Helper()
	tasks := make([]*task, n)
	for i := range tasks {
		tasks[i] = spawn(t, func() { f(i) })
	}
	waitAll(tasks)
}

// spawn runs f on a goroutine that ends with it.
func spawn(t tester, f func()) *task {
	k := &task{t: t, done: make(chan struct{})}
	go func() {
		defer close(k.done)
		f()
	}()
	return k
}

func eventually(t tester, what string, condition func() bool) {
	t.Helper()
	for polls, deadline := 0, time.Now().Add(patience); !condition(); polls++ {
		switch {
		case time.Now().After(deadline):
			t.Fatalf("waited %v in vain until %s", patience, what)
		case polls < 200:
			runtime.Gosched()
		default:
			time.Sleep(100 * time.Microsecond) // gives the core to a thread that has none
		}
	}
}

// yieldUntil is eventually for a bubble, in which a sleep would not end while a
// goroutine waits for a lock.
func yieldUntil(condition func() bool) {
	for !condition() {
		runtime.Gosched()
	}
}

type queued interface{ QueueLength() int }

func awaitQueue(t tester, q queued, length int) {
	t.Helper()
	eventually(t, "the queue has the expected length", func() bool { return q.QueueLength() == length })
}

// awaitSleeper returns once the next release is sure to have a waiter to wake.
func awaitSleeper(t tester, p primitive) {
	t.Helper()
	eventually(t, "a waiter sleeps", func() bool { return p.QueueLength() > 0 && p.Inspect().Blocking })
}
