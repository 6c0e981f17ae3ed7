package aqs

import (
	"sync"
	"sync/atomic"
)

// inHook holds the goroutines that are running a hook. Without it a hook that
// takes a lock would be told about that, and recurse without end.
var inHook goroutineSet

// goroutineSet is a set that each goroutine adds only itself to.
type goroutineSet struct {
	slots [128]struct {
		id atomic.Int64
		_  [56]byte // a cache line each
	}
	spilled atomic.Int64
	spill   sync.Map // those whose slot was taken
}

func (s *goroutineSet) slot(id int64) *atomic.Int64 {
	return &s.slots[uint64(id)%uint64(len(s.slots))].id
}

func (s *goroutineSet) has(id int64) bool {
	if s.slot(id).Load() == id {
		return true
	}
	if s.spilled.Load() == 0 {
		return false
	}
	_, ok := s.spill.Load(id)
	return ok
}

// enter adds id, or reports false if it is there already.
func (s *goroutineSet) enter(id int64) bool {
	if s.has(id) {
		return false
	}
	if !s.slot(id).CompareAndSwap(0, id) {
		s.spilled.Add(1)
		s.spill.Store(id, struct{}{})
	}
	return true
}

func (s *goroutineSet) exit(id int64) {
	if !s.slot(id).CompareAndSwap(id, 0) {
		s.spill.Delete(id)
		s.spilled.Add(-1)
	}
}
