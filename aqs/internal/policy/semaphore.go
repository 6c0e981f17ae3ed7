package policy

import (
	"fmt"
	"sync/atomic"

	"github.com/lockspan/lockspan/aqs/internal/core"
	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/aqs/internal/word"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Semaphore counts permits beside the word.
type Semaphore struct {
	core.Core
	held step.Int64
	Size int64
	Fair bool

	// takers has the permits of each goroutine, from the first acquire that is observed. That is
	// true only while each gives back its own. Once one has given back more than it took, nobody
	// can tell whose are left, and the list is abandoned.
	takers      HoldCounts
	takersState atomic.Uint32
}

// The values of takersState.
const (
	takersNotBegun = iota
	takersKept
	takersAbandoned
)

// Acquire is core.Acquire, and then lists the caller among the takers.
func (s *Semaphore) Acquire(r *core.Request) error {
	if err := core.Acquire(s, r); err != nil {
		return err
	}
	if s.takersState.Load() == takersNotBegun && s.Audience().Listening() {
		s.takersState.CompareAndSwap(takersNotBegun, takersKept)
	}
	if s.takersState.Load() == takersKept {
		s.takers.Add(r.Goroutine, r.Count, r.Site)
	}
	return nil
}

// Release gives back n permits.
func (s *Semaphore) Release(n int64) {
	if s.takersState.Load() == takersKept {
		left := s.takers.Add(runtimelink.Goroutine(), -n, 0)
		if left.Now < 0 {
			s.takersState.Store(takersAbandoned)
			s.takers.Clear()
		}
	}
	held := s.held.Load()
	fair := s.Fair
	for n <= held && !s.held.CompareAndSwap(held, held-n) {
		held = s.held.Load()
	}
	if n > held {
		panic(fmt.Sprintf("aqs: semaphore %q: released more than held (%d released, %d held)", core.Name(s), n, held))
	}
	if w := s.Word.Load(); w.Has(word.SlowRelease) {
		var r core.Release
		s.DescribeRelease(&r, core.Shared, n, w, true)
		r.Remaining = held - n
		r.FinishYielding(s, fair)
	}
}

// Kind implements core.Policy.
func (*Semaphore) Kind() probe.Kind { return probe.Semaphore }

// Spin implements core.Policy.
func (s *Semaphore) Spin(a core.Attempt) bool { return core.SpinFairly(s, a, s.Fair) }

// TryAcquire implements core.Policy.
func (s *Semaphore) TryAcquire(a core.Attempt) bool {
	if s.MustYield(a, s.Fair) {
		return false
	}
	for held := s.held.Load(); a.Count <= s.Size-held; held = s.held.Load() {
		if s.held.CompareAndSwap(held, held+a.Count) {
			return true
		}
	}
	return false
}

// Blocks implements core.Policy.
func (s *Semaphore) Blocks(_ core.Mode, count int64) bool { return count > s.Size-s.held.Load() }

// Describe implements core.Policy.
func (s *Semaphore) Describe(state core.State) core.State {
	state.SharedHolds = s.held.Load()
	state.Fair = s.Fair
	state.Locked = state.SharedHolds > 0
	return state
}

// SharedHolders implements core.Policy.
func (s *Semaphore) SharedHolders() []probe.Holder {
	if s.takersState.Load() != takersKept {
		return nil
	}
	return s.takers.List()
}
