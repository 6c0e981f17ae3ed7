package aqs_test

import (
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Hooks and the process's detail are global, so no test here runs in parallel.

// onEveryHook returns a set that passes each event to f with its hook's name.
func onEveryHook(f func(hook string, e aqs.Event)) aqs.Hooks {
	named := func(hook string) func(aqs.Event) { return func(e aqs.Event) { f(hook, e) } }
	return aqs.Hooks{
		TryAcquire: named("TryAcquire"), AddWaiter: named("AddWaiter"),
		Park: named("Park"), Unpark: named("Unpark"), CancelAcquire: named("CancelAcquire"),
		Acquired: named("Acquired"), Released: named("Released"), Signal: named("Signal"),
	}
}

func addHooks(t *testing.T, h aqs.Hooks) { t.Cleanup(aqs.AddHooks(h)) }

func addIdleHooks(t *testing.T) { addHooks(t, onEveryHook(func(string, aqs.Event) {})) }

func withAndWithoutHooks(t *testing.T, test func(*testing.T)) {
	t.Run("no_hooks", test)
	t.Run("hooks", func(t *testing.T) {
		addIdleHooks(t)
		test(t)
	})
}

func setDetail(t *testing.T, d aqs.Detail) {
	previous := aqs.SetDetail(d)
	t.Cleanup(func() { aqs.SetDetail(previous) })
}

// firing is one call of a hook.
type firing struct {
	aqs.Event
	hook  string
	ranOn int64
}

type firings []firing

func (all firings) where(keep func(firing) bool) firings {
	return slices.DeleteFunc(slices.Clone(all), func(f firing) bool { return !keep(f) })
}

func (all firings) of(hook string) firings {
	return all.where(func(f firing) bool { return f.hook == hook })
}

func (all firings) about(goroutine int64) firings {
	return all.where(func(f firing) bool { return f.Goroutine == goroutine })
}

func (all firings) on(kind aqs.Kind) firings {
	return all.where(func(f firing) bool { return f.Lock.Kind() == kind })
}

func (all firings) only(t *testing.T) firing {
	t.Helper()
	if len(all) != 1 {
		t.Fatalf("events = %q, want exactly one", all)
	}
	return all[0]
}

// String lists the hooks in order.
func (all firings) String() string {
	hooks := make([]string, len(all))
	for i, f := range all {
		hooks[i] = f.hook
	}
	return strings.Join(hooks, " ")
}

// recorder keeps every event.
type recorder struct {
	mu     sync.Mutex
	fired  firings
	remove func()
}

func record(t *testing.T) *recorder {
	r := new(recorder)
	r.remove = aqs.AddHooks(onEveryHook(func(hook string, e aqs.Event) {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.fired = append(r.fired, firing{e, hook, runtimelink.Goroutine()})
	}))
	t.Cleanup(r.remove)
	return r
}

func (r *recorder) events() firings {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.fired)
}

// drain returns the events since the last drain.
func (r *recorder) drain() firings {
	r.mu.Lock()
	defer r.mu.Unlock()
	fired := r.fired
	r.fired = nil
	return fired
}

func (r *recorder) awaitParks(t *testing.T, n int) {
	t.Helper()
	eventually(t, "the waiters park", func() bool { return len(r.events().of("Park")) >= n })
}

// pauseWakers holds up every goroutine that is woken, until resume is called.
// That keeps open the moment at which a lock is free and still has a queue.
func pauseWakers(t *testing.T) (resume func(), awaitParked func()) {
	gate, events := make(chan struct{}), record(t)
	addHooks(t, aqs.Hooks{Unpark: func(aqs.Event) { <-gate }})
	resume = sync.OnceFunc(func() { close(gate) })
	t.Cleanup(resume)
	return resume, func() { events.awaitParks(t, 1) }
}
