package aqs

import (
	"sync/atomic"
	"unsafe"

	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/internal/callsite"
)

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
)

// sleepsOnChannel is true of the kinds whose counterparts (x/sync's semaphore,
// sync.WaitGroup) block durably under testing/synctest.
func (k Kind) sleepsOnChannel() bool {
	return k == KindSemaphore || k == KindLatch || k == KindSynchronizer
}

// Handle identifies a lock to hooks. Keeping one does not keep the lock, or the
// struct around it, from being collected.
type Handle struct {
	// A handle is the part of a lock that is allocated on first need. It must
	// not point back at the lock: a finalizer never runs on a cycle.

	main queue

	// RWMutex queues readers apart, so that they can pass queued writers.
	// Those with a ticket up to admitted go before the next writer.
	readers  queue
	admitted step.Int64

	id     uint64
	home   uintptr // the lock's address
	name   atomic.Pointer[string]
	origin atomic.Pointer[origin]
	detail atomic.Int32
	locals locals
}

// origin is what the first slow operation on a lock knew about it.
type origin struct {
	kind  Kind
	stack callsite.Stack
}

var lastHandleID atomic.Uint64

// ID tells apart locks that have the same name. It is never reused.
func (h *Handle) ID() uint64 { return h.id }

// Kind returns the lock's type.
func (h *Handle) Kind() Kind { return h.origin.Load().kind }

// Name returns the name given to SetName, or else one taken from the code that
// first waited for the lock (or took it, at DetailAll), such as
// "shop.Inventory". That takes symbolizing a stack, so a hook that must be quick
// should keep the handle and ask later.
func (h *Handle) Name() string {
	if name := h.name.Load(); name != nil && *name != "" {
		return *name
	}
	origin := h.origin.Load()
	if frames := origin.stack.Frames(); len(frames) > 0 {
		return callsite.Subject(frames[0].Function)
	}
	return string(origin.kind)
}

func (h *Handle) mainLane() lane   { return lane{&h.main, wakeFirst} }
func (h *Handle) readerLane() lane { return lane{&h.readers, wakeReader} }

func (h *Handle) laneFor(mode Mode) lane {
	if mode == Shared && h.Kind() == KindRWMutex {
		return h.readerLane()
	}
	return h.mainLane()
}

// handle returns the lock's handle, and makes it if need be. A copy of a lock
// gets a handle of its own, because two locks on one queue would lose wake-ups.
// Copying is an error, but one that an unlocked sync.Mutex forgives.
func (c *core) handle() *Handle {
	for {
		h, here := c.side.Load(), uintptr(unsafe.Pointer(c))
		if h != nil && h.home == here {
			return h
		}
		fresh := &Handle{id: lastHandleID.Add(1), home: here}
		if h != nil {
			fresh.name.Store(h.name.Load())
			fresh.detail.Store(h.detail.Load())
		}
		if c.side.CompareAndSwap(h, fresh) {
			return fresh
		}
	}
}

// identify makes h complete enough to be shown to a hook, and returns it.
func (h *Handle) identify(kind Kind) *Handle {
	if h.origin.Load() == nil {
		o := &origin{kind: kind}
		o.stack.Capture()
		h.origin.CompareAndSwap(nil, o)
	}
	return h
}

func (c *core) name(p policy) string { return c.handle().identify(p.kind()).Name() }

// SetName sets the name that spans, logs, metrics and errors use. Name the
// lock's role, not its instance: "inventory", not "inventory-4711". It may be
// called at any time. The empty name restores the inferred one.
func (c *core) SetName(name string) { c.handle().name.Store(&name) }
