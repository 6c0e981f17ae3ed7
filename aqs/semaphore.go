package aqs

import (
	"context"
	"fmt"
	"time"

	"github.com/lockspan/lockspan/aqs/internal/core"
	"github.com/lockspan/lockspan/aqs/internal/policy"
	"github.com/lockspan/lockspan/internal/callsite"
)

// Semaphore hands out a fixed number of permits. It has the methods of
// golang.org/x/sync/semaphore.Weighted. Any goroutine may release permits.
//
// Queued requests are served in order, so a large one holds up smaller ones
// behind it. The zero value has no permits. A Semaphore must not be copied
// after first use.
type Semaphore struct{ p policy.Semaphore }

// NewSemaphore returns a non-fair semaphore with n permits: newcomers may
// overtake a waiter for about a millisecond. It panics if n is negative.
func NewSemaphore(n int64) *Semaphore {
	if n < 0 {
		panic(fmt.Sprintf("aqs: a semaphore cannot have a negative number of permits (%d)", n))
	}
	return &Semaphore{policy.Semaphore{Size: n}}
}

// NewFairSemaphore is like [NewSemaphore], but grants permits in order of
// arrival, as semaphore.Weighted does.
func NewFairSemaphore(n int64) *Semaphore {
	s := NewSemaphore(n)
	s.p.Fair = true
	return s
}

// Acquire takes n permits unless ctx is done first. It returns nil exactly when
// it has taken them. It fails at once if n is negative or more than s has.
//
//go:noinline
func (s *Semaphore) Acquire(ctx context.Context, n int64) error {
	r := core.By(callsite.Here()).Cancellable(ctx, core.Shared, n)
	if n < 0 {
		return s.negative(n)
	}
	if n > s.p.Size {
		return fmt.Errorf("aqs: semaphore %q has only %d permits, so %d can never be acquired",
			core.Name(&s.p), s.p.Size, n)
	}
	return s.p.Acquire(r)
}

// TryAcquire takes n permits if that needs no wait, and reports whether it did.
// It may overtake the queue even if s is fair. It panics if n is negative.
//
//go:noinline
func (s *Semaphore) TryAcquire(n int64) bool {
	return s.try(core.By(callsite.Here()).Trying(core.Shared, n))
}

// TryAcquireFor waits at most d for n permits, and reports whether it took
// them. It fails at once if n is more than s has, and panics if n is negative.
//
//go:noinline
func (s *Semaphore) TryAcquireFor(n int64, d time.Duration) bool {
	return s.try(core.By(callsite.Here()).Timed(core.Shared, n, d))
}

func (s *Semaphore) try(r *core.Request) bool {
	if r.Count < 0 {
		panic(s.negative(r.Count))
	}
	return r.Count <= s.p.Size && s.p.Acquire(r) == nil
}

// Release gives back n permits. It panics, and changes nothing, if n is
// negative or more than are held.
func (s *Semaphore) Release(n int64) {
	if n < 0 {
		panic(s.negative(n))
	}
	s.p.Release(n)
}

// Inspect describes s: how many permits are held, and who is queued.
func (s *Semaphore) Inspect() Snapshot { return inspect(&s.p) }

// QueueLength returns how many goroutines are queued, in constant time.
func (s *Semaphore) QueueLength() int { return s.p.QueueLength() }

// SetName is like [Mutex.SetName].
func (s *Semaphore) SetName(name string) { s.p.Identity.SetName(name) }

// SetDetail sets the detail for s alone, at any time.
func (s *Semaphore) SetDetail(d Detail) { s.p.SetDetail(d.checked()) }

func (s *Semaphore) negative(n int64) error {
	return fmt.Errorf("aqs: semaphore %q: negative number of permits (%d)", core.Name(&s.p), n)
}
