package aqs_test

import (
	"fmt"
	"time"

	"github.com/lockspan/lockspan/aqs"
)

// SimpleMutex is a non-reentrant lock. State 0 is free and 1 is held.
type SimpleMutex struct{ sync *aqs.Synchronizer }

func NewSimpleMutex() SimpleMutex {
	return SimpleMutex{aqs.NewSynchronizer(aqs.Policy{
		TryAcquire: func(s *aqs.Synchronizer, _ int64) bool {
			return s.CompareAndSetState(0, 1)
		},
		TryRelease: func(s *aqs.Synchronizer, _ int64) bool {
			if !s.HeldByCaller() {
				panic("SimpleMutex: Unlock by a goroutine that does not hold it")
			}
			s.SetState(0)
			return true
		},
	})}
}

func (m SimpleMutex) Lock()                           { m.sync.Acquire(1) }
func (m SimpleMutex) TryLockFor(d time.Duration) bool { return m.sync.TryAcquireFor(1, d) }
func (m SimpleMutex) Unlock()                         { m.sync.Release(1) }

// A non-reentrant mutex. The policy decides who may enter, and the synchronizer
// does the queueing, the timing out and the tracing.
func ExampleSynchronizer() {
	m := NewSimpleMutex()
	m.Lock()
	fmt.Println("while held:", m.TryLockFor(time.Millisecond))
	m.Unlock()
	fmt.Println("once free:", m.TryLockFor(time.Millisecond))
	// Output:
	// while held: false
	// once free: true
}
