package fact

import (
	"slices"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/probe"
)

// Scene is a lock that has waiters, at about one moment.
type Scene struct {
	Lock        *probe.Lock
	Waiting     int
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
	Crowds  []Crowd
}

// HasOneHolder reports whether no two of its holds are by different goroutines.
func (s *Scene) HasOneHolder() bool {
	return !slices.ContainsFunc(s.Holders, func(h *Holder) bool { return h.Goroutine != s.Holders[0].Goroutine })
}

// Visit is what a sweep finds at one lock.
type Visit struct {
	Lock    *probe.Lock
	Tally   *Tally // may be nil, and must not be kept
	Waiting int
	Began   clock.Instant // if there are waiters: the longest wait, or the hold that outlasted earlier ones

	// Parting is the scene that its last waiter left, as it gave up on a stalled lock.
	Parting *Scene

	Lively bool // it was so until now
	Rests  bool // from now on, so Waiting stands until the next visit
}

// Crowd is the waiters for one lock that have the same stack.
type Crowd struct {
	Waiter // the one that has waited longest
	Size   int
}

// Survey is who waits for whom. Its locks were not all read at one instant.
type Survey struct {
	Scenes []*Scene

	// Blockers has, by goroutine, the waits of those who keep others waiting.
	Blockers map[int64]*Sleeper
}

// Sleeper is a wait under way.
type Sleeper struct {
	Waiter
	Scene       *Scene
	Cancellable bool
	Turns       int64 // its parks and unparks, so odd while it sleeps
}
