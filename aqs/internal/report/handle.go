package report

import (
	"sync"
	"sync/atomic"

	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Handle is what is kept of a lock between its waits. A lock gets one when it is first waited for or
// reported, in a table by its address. The handle goes when the lock's memory is collected, or when
// another lock at that address needs one.
//
// It must not lead back to the lock, which could then never be collected.
type Handle struct {
	Lock   probe.Lock
	Locals Locals

	// These are package core's.
	Stamp      step.Int64   // since when the queue has slept behind the holders
	Waker      atomic.Int64 // the goroutine that last woke a waiter
	SkipSpins  atomic.Int32 // how many more waiters are to sleep without spinning
	TimedHolds atomic.Int32 // how many more brief holds are to be timed

	// Kept exempts the handle from eviction. It is set once the observer follows the lock's holds
	// one by one. If the handle changed during one, that would seem never to end.
	Kept atomic.Bool

	serial   uint32 // as in the lock's Identity
	location location
	sealed   Sealed
}

// Sealed stands for a Handle and shows none of its fields, so a public type can be defined by it.
type Sealed struct{ handle *Handle }

// Seal returns the one Sealed of h.
func (h *Handle) Seal() *Sealed { return &h.sealed }

// Open undoes Seal.
func (s *Sealed) Open() *Handle { return s.handle }

// location says where a lock lies.
type location struct {
	object  runtimelink.Object
	address uintptr
}

var handleShards [64]handleShard

type handleShard struct {
	mu      step.Mutex // held to change handles
	handles sync.Map   // from uintptr to *Handle

	// The end of a global, of a mapping or of C's memory cannot be seen. So only the latest handles
	// of such locks are kept, in this ring.
	unwatched []*Handle
	oldest    int
}

const maxUnwatched = 128 // in a shard

func shardOf(address uintptr) *handleShard { return step.Bucket(handleShards[:], uint64(address)) }

func (s *handleShard) at(address uintptr) *Handle {
	if h, ok := s.handles.Load(address); ok {
		return h.(*Handle)
	}
	return nil
}

// Find returns the lock's handle, or nil.
func (id *Identity) Find() *Handle {
	serial := id.bits.Load() & serialBits
	if serial == 0 {
		return nil
	}
	if h := shardOf(id.address()).at(id.address()); h != nil && h.serial == serial {
		return h
	}
	return nil
}

// Handle returns the lock's handle, and makes it if need be.
func (id *Identity) Handle() *Handle {
	if h := id.Find(); h != nil {
		return h
	}
	s := shardOf(id.address())
	s.mu.Lock()
	defer s.mu.Unlock()
	if h := id.Find(); h != nil {
		return h
	}
	earlier := s.at(id.address())
	h := &Handle{location: location{address: id.address()}}
	h.sealed.handle = h
	// The lock may have a serial already, if it is a copy. The new one must differ from that.
	for h.serial == 0 || h.serial == id.bits.Load()&serialBits {
		h.serial = step.Random() << serialShift
	}
	if !step.Exploring() { // a scheduler's table goes with its run
		s.watch(h, runtimelink.ObjectOf(id), earlier)
	}
	s.handles.Store(h.location.address, h)
	// The serial comes last, and only beside the name that h has: SetName relies on that.
	for {
		bits := id.bits.Load()
		if bits&nameBits != 0 || h.Lock.Naming.Given() != "" {
			h.Lock.Naming.Set(nameIn(bits))
		}
		if id.bits.CompareAndSwap(bits, bits&^serialBits|h.serial) {
			return h
		}
	}
}

// watch arranges for h to be forgotten, once its lock's object is collected if that can be seen, and
// otherwise by eviction. earlier is the handle that h replaces at its address, or nil.
func (s *handleShard) watch(h *Handle, object runtimelink.Object, earlier *Handle) {
	h.location.object = object
	onHeap := object != runtimelink.Object{}
	if onHeap && earlier != nil && earlier.location == h.location {
		return // the lock was zeroed or overwritten, in an object that is already watched
	}
	if runtimelink.AfterFree(object, forget, h.location) {
		return
	}
	if len(s.unwatched) < maxUnwatched {
		s.unwatched = append(s.unwatched, h)
		return
	}
	if evicted := s.unwatched[s.oldest]; !evicted.Kept.Load() {
		s.handles.CompareAndDelete(evicted.location.address, evicted)
	}
	s.unwatched[s.oldest] = h
	s.oldest = (s.oldest + 1) % maxUnwatched
}

// forget runs some time after the object has gone, when another may have its address.
func forget(k location) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	s := shardOf(k.address)
	s.mu.Lock()
	defer s.mu.Unlock()
	if h := s.at(k.address); h != nil && h.location == k {
		s.handles.Delete(k.address)
	}
}
