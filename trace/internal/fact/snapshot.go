package fact

import (
	"slices"
	"time"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/probe"
)

// Snapshot is the locks that have waiters, and their holders. They are read one after
// another, so it is not of one instant.
type Snapshot struct {
	Locks []*LockSnapshot

	// Waits has, by goroutine, the waits of the locks' holders and queued writers, and of any others that were asked for.
	Waits map[int64]*BlockedWaiter
}

// LockSnapshot is a lock that has waiters, at about one moment.
type LockSnapshot struct {
	Lock        *probe.Lock
	Waiting     int
	Waited      time.Duration  // by all those so far
	Oldest      clock.Instant  // when the longest wait began
	Stack       callsite.Stack // of that wait
	Holders     []*Holder
	SharedHolds int64
	Size        int64 // of a gate
	Writer      int64 // the goroutine that is queued ahead of readers, or 0
	Verbose     bool  // the detail is "all"

	// Since is from when the holders have kept others waiting, or 0. GaveUp of those
	// have stopped trying.
	Since  clock.Instant
	GaveUp int

	// These are filled in only on request.
	Waiters []Waiter // those that have waited longest
	Groups  []WaiterGroup
}

// HasOneHolder reports whether no two of its holds are by different goroutines.
func (s *LockSnapshot) HasOneHolder() bool {
	return !slices.ContainsFunc(s.Holders, func(h *Holder) bool { return h.Goroutine != s.Holders[0].Goroutine })
}

// StuckSince returns when its longest wait began, or the hold that has kept others
// waiting since before that, though each of those gave up.
func (s *LockSnapshot) StuckSince() clock.Instant {
	if s.GaveUp > 0 {
		return min(s.Since, s.Oldest)
	}
	return s.Oldest
}

// WaiterGroup is the waiters for one lock that have the same stack.
type WaiterGroup struct {
	Waiter // the one that has waited longest
	Size   int
}

// BlockedWaiter is a wait under way.
type BlockedWaiter struct {
	Waiter
	At          *LockSnapshot // of the lock that it wants
	Cancellable bool

	// Transitions counts its parks and unparks. If two snapshots have the same count,
	// the goroutine has not stirred in between.
	Transitions int64
}

// Parked reports whether it was asleep, and not on its way to try again.
func (w *BlockedWaiter) Parked() bool { return w.Transitions%2 == 1 }

// Visit is what a sweep finds at one lock.
type Visit struct {
	Lock    *probe.Lock
	Tally   *Tally // may be nil, and must not be kept
	Waiting int
	Began   clock.Instant // if there are waiters: the longest wait, or the hold that outlasted earlier ones

	// LastSnapshot is the lock as its last waiter left it, if that gave up on a stalled lock.
	LastSnapshot *LockSnapshot

	Active bool // something had happened at the lock lately
	Quiet  bool // nothing moves there, so it will seldom be visited, and Waiting stands until it is
}
