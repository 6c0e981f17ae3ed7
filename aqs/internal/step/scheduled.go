//go:build lockspan_explore

package step

import (
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Scheduler decides when a goroutine takes its next step.
type Scheduler interface {
	// Step returns when the caller may go on.
	Step()

	// Await is Step for a caller that cannot go on unless ready reports true.
	Await(ready func() bool)

	// Now is the time that package aqs sees.
	Now() clock.Instant
}

// Only the goroutine named by driven reads scheduler, so other tests in the
// same process run undisturbed.
var (
	driven    atomic.Int64
	scheduler Scheduler
	run       runState
)

// runState is what must not pass from one scheduler to the next.
type runState struct {
	drawn      uint32  // by Random
	goroutines []int64 // in the order in which Ordinal met them
	tables     []any   // one for each type of bucket
}

// Attach puts s in charge of the calling goroutine, in place of any other.
func Attach(s Scheduler) {
	if scheduler != s {
		scheduler = s
		run = runState{}
	}
	driven.Store(runtimelink.Goroutine())
}

// Detach lets every goroutine run freely.
func Detach() { driven.Store(0) }

// Exploring reports whether a test scheduler is in charge of the caller.
func Exploring() bool { return driven.Load() == runtimelink.Goroutine() }

// Yield marks a step that is not an atomic operation.
func Yield() {
	if Exploring() {
		scheduler.Step()
	}
}

// Block marks an operation that would block until ready reports true.
func Block(ready func() bool) {
	if Exploring() {
		scheduler.Await(ready)
	}
}

// Now is the clock of package aqs.
func Now() clock.Instant {
	if Exploring() {
		return scheduler.Now()
	}
	return clock.Now()
}

// Random returns a random number, or under a scheduler the next of a fixed series.
func Random() uint32 {
	if !Exploring() {
		return rand.Uint32()
	}
	run.drawn++
	return run.drawn
}

// Ordinal returns a number that differs between goroutines, mostly in its low bits. Ids
// differ between runs, so a scheduler's goroutines are numbered as they ask.
func Ordinal(goroutine int64) int {
	if !Exploring() {
		return int(goroutine)
	}
	if !slices.Contains(run.goroutines, goroutine) {
		run.goroutines = append(run.goroutines, goroutine)
	}
	return slices.Index(run.goroutines, goroutine)
}

// Table returns the buckets of a process-wide table. Each run of a scheduler starts with
// an empty one. It has a single bucket, so all keys collide, which is the hardest case.
func Table[T any](buckets []T) []T {
	if !Exploring() {
		return buckets
	}
	for _, table := range run.tables {
		if table, ok := table.(*[1]T); ok {
			return table[:]
		}
	}
	table := new([1]T)
	run.tables = append(run.tables, table)
	return table[:]
}

// Mutex is for a critical section that contains steps. A plain mutex would
// block the scheduler itself if its holder were preempted.
type Mutex struct {
	mu   sync.Mutex
	held atomic.Bool
}

// Lock locks m.
func (m *Mutex) Lock() {
	Block(func() bool { return !m.held.Load() })
	m.mu.Lock()
	m.held.Store(true)
}

// Unlock unlocks m.
func (m *Mutex) Unlock() {
	m.held.Store(false)
	m.mu.Unlock()
}
