package policy

import (
	"github.com/lockspan/lockspan/aqs/internal/core"
	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/internal/probe"
)

// Latch is open once Count is zero.
type Latch struct {
	core.Core
	Count step.Int64
}

// CountDown lowers the count, unless that is zero.
func (l *Latch) CountDown() {
	count := l.Count.Load()
	for count > 0 && !l.Count.CompareAndSwap(count, count-1) {
		count = l.Count.Load()
	}
	if count == 1 {
		var r core.Release
		l.DescribeRelease(&r, core.Shared, 1, l.Word.Load(), true)
		r.Finish(l)
	}
}

// Kind implements core.Policy.
func (*Latch) Kind() probe.Kind { return probe.Latch }

// TryAcquire implements core.Policy.
func (l *Latch) TryAcquire(core.Attempt) bool { return l.Count.Load() == 0 }

// Blocks implements core.Policy.
func (l *Latch) Blocks(core.Mode, int64) bool { return l.Count.Load() > 0 }

// Describe implements core.Policy.
func (l *Latch) Describe(s core.State) core.State {
	s.SharedHolds = l.Count.Load()
	s.Locked = s.SharedHolds > 0
	return s
}
