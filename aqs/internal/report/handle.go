package report

import (
	"sync"
	"sync/atomic"

	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Handle is what is kept of a lock between its waits. It must not lead back to the
// lock, which could then never be collected.
type Handle struct {
	Lock   probe.Lock
	Locals Locals

	// For package core, which explains them.
	Stamp      step.Int64
	Waker      atomic.Int64
	SkipSpins  atomic.Int32
	TimedHolds atomic.Int32

	// Pinned is set once the observer follows the lock's holds one by one. If the handle
	// changed during one, that would seem never to end.
	Pinned atomic.Bool

	serial uint32
	key    key
	sealed Sealed
}

// Sealed stands for a Handle and shows none of its fields, so a public type can be defined by it.
type Sealed struct{ handle *Handle }

// Seal returns the one Sealed of h.
func (h *Handle) Seal() *Sealed { return &h.sealed }

// Open undoes Seal.
func (s *Sealed) Open() *Handle { return s.handle }

// key says where a lock lies.
type key struct {
	object  runtimelink.Object
	address uintptr
}

var shards [64]shard

type shard struct {
	mu      step.Mutex // held to change handles
	handles sync.Map   // from uintptr to *Handle

	// The end of a global, of a mapping or of C's memory cannot be seen. Only the latest
	// handles of such locks are kept.
	unwatched []*Handle
	oldest    int
}

const maxUnwatched = 128 // in a shard

func shardOf(address uintptr) *shard { return step.Bucket(shards[:], uint64(address)) }

func (s *shard) at(address uintptr) *Handle {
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
	h, earlier := &Handle{key: key{address: id.address()}}, s.at(id.address())
	h.sealed.handle = h
	for h.serial == 0 || h.serial == id.bits.Load()&serialBits {
		h.serial = step.Random() << serialShift
	}
	if !step.Exploring() { // a scheduler's table goes with its run
		s.watch(h, runtimelink.ObjectOf(id), earlier)
	}
	s.handles.Store(h.key.address, h)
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

// watch arranges for h to be forgotten. It follows earlier, which may be nil, at its address.
func (s *shard) watch(h *Handle, object runtimelink.Object, earlier *Handle) {
	h.key.object = object
	switch {
	case object != runtimelink.Object{} && earlier != nil && earlier.key == h.key:
		// The lock was zeroed or overwritten, in an object that is already watched.
	case runtimelink.AfterFree(object, forget, h.key):
	case len(s.unwatched) < maxUnwatched:
		s.unwatched = append(s.unwatched, h)
	default:
		if gone := s.unwatched[s.oldest]; !gone.Pinned.Load() {
			s.handles.CompareAndDelete(gone.key.address, gone)
		}
		s.unwatched[s.oldest], s.oldest = h, (s.oldest+1)%maxUnwatched
	}
}

// forget runs some time after the object has gone, when another may have its address.
func forget(k key) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	s := shardOf(k.address)
	s.mu.Lock()
	defer s.mu.Unlock()
	if h := s.at(k.address); h != nil && h.key == k {
		s.handles.Delete(k.address)
	}
}
