package gate

import (
	"sync"

	"github.com/lockspan/lockspan/aqs/internal/report"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Gate keeps who has its permits. The zero Gate is ready to use.
type Gate struct {
	// mu is never held while the observer is called, since that asks for the Occupancy. It does not
	// spin: once its holder lost the processor, each of a saturated gate's users would, in turn.
	mu sync.Mutex

	oldest, latest *Hold // the ends of the list of holds
	inUse          int64 // the sum of their permits

	// These are for counted holds: see counted.go.
	byTaker          takers
	firstNamed       *Hold // the holds before this one are unnamed; nil if all are
	unnamedDiffer    bool  // the unnamed holds differ in their stacks
	unnamedUncertain bool  // and some have been given back, so not even the stacks are known

	size   int64
	opened *callsite.PoolOrigin // nil unless Opens was called
	lock   *probe.Lock          // made by the first wait

	meter meter

	// levelAtLastMove is the meter's level at the latest release, or the latest wait that gave up.
	// What a wait lasts beyond that is only its wake-up, for which no holder is to blame.
	levelAtLastMove probe.WaitPerPermit

	// since is the Since of the next event: the start of the first wait, or the latest release that
	// left some waiting. It is 0 while no release needs reporting.
	since clock.Instant
}

// The kinds of gate.
const (
	Pool   = probe.Pool
	Limit  = probe.Gate
	Group  = probe.Group
	Flight = probe.Flight
	Remote = probe.Remote
)

// Description is what a gate is at the time of a wait.
type Description struct {
	Kind probe.Kind
	Size int64  // if 0, it is what Resize was given
	Name string // if empty, it is named after Type and the code that first waited
	Type string
}

// Opens notes where the program makes a pool of some type, which goes into its name. It does so even
// if nobody listens yet, since a pool is often made by a package's initialization.
func (g *Gate) Opens(of string) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	g.opened = callsite.CapturePoolOrigin(of)
}

// Resize is for a pool whose limit is set or changed. A size of 0 means that it has none.
func (g *Gate) Resize(size int64) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	g.mu.Lock()
	defer g.mu.Unlock()
	g.resize(size)
}

func (g *Gate) resize(size int64) {
	g.size = size
	if g.lock != nil && g.lock.Gate.Size.Load() != size {
		g.lock.Gate.Size.Store(size)
	}
}

// listener returns the observer that is to hear of the caller, or nil.
func listener() (observer probe.Observer, goroutine int64) {
	observer = report.AudienceOf(report.Default).Observer()
	goroutine = runtimelink.Goroutine()
	if observer == nil || probe.Guarded(goroutine) {
		return nil, 0
	}
	return observer, goroutine
}

// maxHolders bounds a look at the holds. A deadlock is seen only if an Occupancy shows enough of them.
const maxHolders = 1024

// Occupancy implements probe.Subject.
func (g *Gate) Occupancy() probe.Occupancy {
	g.mu.Lock()
	defer g.mu.Unlock()
	o := probe.Occupancy{SharedHolds: g.inUse, Size: g.size, Since: g.since}
	for h := g.firstNamed; h != nil && len(o.Holders) < maxHolders; h = h.next {
		holder := h.holder()
		stack := h.stack // a copy, since h may be used again
		holder.Stack = &stack
		o.Holders = append(o.Holders, holder)
	}
	return o
}
