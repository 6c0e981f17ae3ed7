package probe

import (
	"cmp"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
)

// GateInfo is what goes into a gate's name.
type GateInfo struct {
	Type   string               // such as "sql.DB"; empty for an aqs.Gate
	Opened *callsite.PoolOrigin // where it was made; nil unless it may be a pool
	Size   atomic.Int64         // 0 for no limit
}

// name returns the name of a gate that was first waited for in the code called user.
//
// Most gates are known by that code: "errgroup.Group in shop.Importer". But all pools of one type are
// waited for in the same code, their library's. So a pool is known by its size, and by who opened it.
// That also goes for a gate that a library made for the program, such as the semaphore in a pgxpool.
func (g *GateInfo) name(kind Kind, user string) string {
	name := cmp.Or(g.Type, user)
	if !kind.Traits().NamedByOrigin {
		if g.Type != "" && user != "" {
			name += " in " + user
		}
		if !g.Opened.ByDependency() {
			return name
		}
	}
	if size := g.Size.Load(); size > 0 {
		name += " (pool of " + strconv.FormatInt(size, 10) + ")"
	}
	if opener := g.Opened.String(); opener != "" {
		name += " opened by " + opener
	}
	return name
}

// WaitPerPermit is a running sum, in nanoseconds, by which a gate divides its waiting
// among its holders in constant time. While anybody waits, it rises by the time that passes, divided
// by the permits in use.
//
// If a goroutine waits 100 ms while 4 permits are in use, the sum rises by 25 ms. A holder that had 3
// of them throughout is to blame for 75 ms.
type WaitPerPermit float64

// Since returns what so many permits are to blame for, of the rise between from and l. It is 0 if from
// is the later.
func (l WaitPerPermit) Since(from WaitPerPermit, permits int64) time.Duration {
	rise := max(0, float64(l-from))
	return time.Duration(rise * float64(permits))
}

// Permits is the Subject of a gate. Unlike a lock's, it may be kept, and asked when nobody waits.
type Permits interface {
	Subject

	// Shares divides one wait among the present holders, given the wait per permit at its two ends.
	Shares(from, to WaitPerPermit) []Share

	// Charge returns the delay that the present holders have caused to all waiters since the last
	// call. By it a long hold is counted in the totals while it lasts, and not only when it ends.
	Charge() []Share
}

// Share is what one hold is to blame for, or several that have the same stack.
type Share struct {
	Holder  Holder // zero if the share stands only for the stack
	Stack   callsite.Stack
	Start   clock.Instant // as in a Usage; of several holds, the earliest
	Holds   int           // how many; for Charge, only those that it has not returned before
	Waiting time.Duration
}

// Usage is what a gate knows of permits that are given back, if somebody has waited meanwhile.
type Usage struct {
	Start    clock.Instant // when they were taken if Exact, or else when they were first waited for
	From, To WaitPerPermit // the wait per permit at Start, and at the release
	Waiters  int           // how many waits overlapped the hold

	Delay   time.Duration // what the hold is to blame for, summed over those waits
	Charged time.Duration // the part of Delay that Charge has returned already

	Exact bool // Start is the true start of the hold

	// Anonymous means that the holder's goroutine and request are not known, because the permits
	// were given back by a goroutine that had taken none.
	Anonymous bool
}
