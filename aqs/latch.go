package aqs

import (
	"context"
	"fmt"
	"time"

	"github.com/lockspan/lockspan/aqs/internal/core"
	"github.com/lockspan/lockspan/aqs/internal/policy"
	"github.com/lockspan/lockspan/internal/callsite"
)

// CountDownLatch lets goroutines wait until something has happened a given
// number of times. It opens once and stays open. Every CountDown that lowers
// the count synchronizes before the return of a successful wait.
//
// The zero value is open. A CountDownLatch must not be copied after first use.
type CountDownLatch struct{ p policy.Latch }

// NewCountDownLatch returns a latch that opens after n calls of CountDown. It
// panics if n is negative.
func NewCountDownLatch(n int64) *CountDownLatch {
	if n < 0 {
		panic(fmt.Sprintf("aqs: a latch cannot have a negative count (%d)", n))
	}
	l := new(CountDownLatch)
	l.p.Count.Store(n)
	return l
}

// CountDown lowers the count, and opens l when that reaches zero. On an open
// latch it does nothing, so a latch can wait for the first n of many.
func (l *CountDownLatch) CountDown() { l.p.CountDown() }

// Count returns how many more calls of CountDown it takes to open l.
func (l *CountDownLatch) Count() int64 { return l.p.Count.Load() }

// Wait returns once l is open.
//
//go:noinline
func (l *CountDownLatch) Wait() {
	core.Lock(&l.p, core.By(callsite.Here()), core.Shared, 1)
}

// WaitFor waits at most d, and reports whether l is open.
//
//go:noinline
func (l *CountDownLatch) WaitFor(d time.Duration) bool {
	return core.Acquire(&l.p, core.By(callsite.Here()).Timed(core.Shared, 1, d)) == nil
}

// WaitContext returns nil once l is open, or an error if ctx is done first.
//
//go:noinline
func (l *CountDownLatch) WaitContext(ctx context.Context) error {
	return core.Acquire(&l.p, core.By(callsite.Here()).Cancellable(ctx, core.Shared, 1))
}

// Inspect describes l: its count, and who is waiting.
func (l *CountDownLatch) Inspect() Snapshot { return inspect(&l.p) }

// QueueLength returns how many goroutines are queued, in constant time.
func (l *CountDownLatch) QueueLength() int { return l.p.QueueLength() }

// SetName is like [Mutex.SetName].
func (l *CountDownLatch) SetName(name string) { l.p.Identity.SetName(name) }

// SetDetail sets the detail for l alone, at any time.
func (l *CountDownLatch) SetDetail(d Detail) { l.p.SetDetail(d.checked()) }
