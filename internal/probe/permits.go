package probe

import (
	"cmp"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/naming"
)

// GateInfo is what goes into a gate's name.
type GateInfo struct {
	Type   string          // empty for an aqs.Gate
	Opened *naming.Opening // nil unless it may be a pool
	Size   atomic.Int64    // 0 for no limit
}

// name returns that of a gate which was first waited for in user. A pool, such as pgxpool's
// semaphore, has the same user as all others of its type. So it is known by its size and its opener.
func (g *GateInfo) name(kind Kind, user string) string {
	name := cmp.Or(g.Type, user)
	if kind != Pool && g.Type != "" && user != "" {
		name += " in " + user
	}
	if kind != Pool && !g.Opened.ByDependency() {
		return name
	}
	if size := g.Size.Load(); size > 0 {
		name += " (pool of " + strconv.FormatInt(size, 10) + ")"
	}
	if opener := g.Opened.String(); opener != "" {
		name += " opened by " + opener
	}
	return name
}

// Level is a running sum that a gate keeps: the waiting so far, divided at each moment among
// the permits in use. What a hold is to blame for is the rise while it lasted.
type Level float64

// Since returns the part of so many permits in the rise from an earlier level, if it was earlier.
func (l Level) Since(from Level, permits int64) time.Duration {
	return time.Duration(max(0, float64(l-from)) * float64(permits))
}

// Permits is the Subject of a gate. It may be kept, and asked when nobody waits.
type Permits interface {
	Subject

	// Shares returns the parts that the present holders have in a wait between two levels.
	Shares(from, to Level) []Share

	// Charge returns the delay that the present holders have caused to all waiters, and
	// that no earlier Charge had.
	Charge() []Share
}

// Share is what one hold is to blame for, or several that have the same stack.
type Share struct {
	Holder  Holder // zero if it stands only for the stack
	Stack   callsite.Stack
	Start   clock.Instant // as in a Usage; of several, the first
	Holds   int           // for Charge, those that no earlier one had
	Waiting time.Duration
}

// Usage is what a gate knows of permits that are given back, if somebody has waited meanwhile.
type Usage struct {
	Start    clock.Instant // when they were taken if Exact, or else first waited for
	From, To Level
	Waiters  int

	Delay   time.Duration // summed over the waiters
	Charged time.Duration // the part of Delay that Charge has had

	Exact bool

	// Anonymous means that the goroutine and request are not known: another has given permits back.
	Anonymous bool
}
