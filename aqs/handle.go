package aqs

import "github.com/lockspan/lockspan/aqs/internal/report"

// Kind says which type a lock has.
type Kind string

// The kinds of lock.
const (
	KindMutex           Kind = "mutex"
	KindRWMutex         Kind = "rw_mutex"
	KindReentrantLock   Kind = "reentrant_lock"
	KindReentrantRWLock Kind = "reentrant_rw_lock"
	KindSemaphore       Kind = "semaphore"
	KindLatch           Kind = "latch"
	KindCond            Kind = "cond"
	KindSynchronizer    Kind = "synchronizer"

	// These are only observed: a pool of connections, any other limit, and a single flight.
	KindPool   Kind = "pool"
	KindGate   Kind = "gate"
	KindFlight Kind = "flight"
)

// Handle identifies a lock to hooks. Keeping one does not keep the lock, or the
// struct around it, from being collected.
type Handle report.Sealed

func (h *Handle) open() *report.Handle { return (*report.Sealed)(h).Open() }

// ID tells apart locks that have the same name. It is never reused.
func (h *Handle) ID() uint64 { return h.open().Lock.ID() }

// Kind returns the lock's type.
func (h *Handle) Kind() Kind { return Kind(h.open().Lock.Kind().String()) }

// Name returns the name given to SetName, or else one taken from the code that
// first waited for the lock (or took it, at DetailAll), such as
// "shop.Inventory". That takes symbolizing a stack, so a hook that must be quick
// should keep the handle and ask later.
//
// An inferred name is that of the method's type, or else of the function, with
// "@file.go:line" added where locks would share one. In a build by "lockspan go" it
// is that of the lock's declaration, where the line that first waits shows it.
func (h *Handle) Name() string { return h.open().Lock.Name() }
