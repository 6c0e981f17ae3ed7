package aqs_test

import (
	"fmt"

	"github.com/lockspan/lockspan/aqs"
)

// TwinsLock admits two holders at once. Its state is the number of free places.
type TwinsLock struct{ sync *aqs.Synchronizer }

func NewTwinsLock() TwinsLock {
	s := aqs.NewSynchronizer(aqs.Policy{TryAcquireShared: takePlaces, TryReleaseShared: returnPlaces})
	s.SetState(2)
	return TwinsLock{s}
}

func takePlaces(s *aqs.Synchronizer, n int64) bool {
	for {
		free := s.State()
		if free < n {
			return false
		}
		if s.CompareAndSetState(free, free-n) {
			return true
		}
	}
}

func returnPlaces(s *aqs.Synchronizer, n int64) bool { return takePlaces(s, -n) }

func (l TwinsLock) Lock()         { l.sync.AcquireShared(1) }
func (l TwinsLock) TryLock() bool { return l.sync.TryAcquireShared(1) }
func (l TwinsLock) Unlock()       { l.sync.ReleaseShared(1) }

// A policy for shared mode: a lock with two holders at once.
func ExamplePolicy() {
	l := NewTwinsLock()
	fmt.Println(l.TryLock(), l.TryLock(), l.TryLock())

	go l.Unlock()
	l.Lock()
	fmt.Println("the third got in after one left")
	// Output:
	// true true false
	// the third got in after one left
}
