package report

import (
	"strings"
	"sync"
	"sync/atomic"

	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Identity gives a lock a name and a [Handle] in four bytes, without a pointer. It lies in the lock,
// so its settings go with a copy.
//
//	31      12 11    2 1      0
//	|  serial |  name | detail |
//
// The serial tells the lock's handle from that of an earlier lock at the same address.
// The name is an index into the names that are kept for good. Each is 0 for none.
type Identity struct{ bits step.Uint32 }

const (
	nameShift, serialShift = 2, 12

	detailBits uint32 = 1<<nameShift - 1
	nameBits   uint32 = 1<<serialShift - 1<<nameShift
	serialBits        = ^(nameBits | detailBits)
)

func (id *Identity) set(field, value uint32) {
	bits := id.bits.Load()
	for !id.bits.CompareAndSwap(bits, bits&^field|value) {
		bits = id.bits.Load()
	}
}

// Detail returns what SetDetail was given.
func (id *Identity) Detail() int32 { return int32(id.bits.Load() & detailBits) }

// SetDetail keeps a number from 0 to 3.
func (id *Identity) SetDetail(d int32) { id.set(detailBits, uint32(d)) }

// SetName names the lock.
func (id *Identity) SetName(name string) {
	index, ok := indexOf(name)
	id.set(nameBits, index<<nameShift)
	if !ok || id.Find() != nil { // only a handle can keep the name, or there is one that must agree
		id.Handle().Lock.Naming.Set(name)
	}
}

// Name returns the given name, or the inferred one if there is one yet.
func (id *Identity) Name() string {
	switch h := id.Find(); {
	case h == nil:
		return nameIn(id.bits.Load())
	case h.Lock.Naming.Identified():
		return h.Lock.Name()
	default:
		return h.Lock.Naming.Given()
	}
}

// Used reports whether the lock, or one that it is a copy of, has had a handle.
func (id *Identity) Used() bool { return id.bits.Load()&serialBits != 0 }

func (id *Identity) address() uintptr { return runtimelink.Address(id) }

// names has the first names that the program gives. They are meant to be roles, which are
// few. A later one lives only in the lock's handle, so a copy of that lock is unnamed.
var names struct {
	byIndex [nameBits>>nameShift + 1]atomic.Pointer[string]
	indexes sync.Map // from string to uint32
	count   atomic.Uint32
	adding  sync.Mutex
}

// nameIn returns the name whose index is in bits, or "".
func nameIn(bits uint32) string {
	if name := names.byIndex[(bits&nameBits)>>nameShift].Load(); name != nil {
		return *name
	}
	return ""
}

// indexOf finds or adds a name. It reports false if there is no room. The empty name has the index 0.
func indexOf(name string) (index uint32, ok bool) {
	const most = uint32(len(names.byIndex) - 1)
	if name == "" {
		return 0, true
	}
	if index, ok := names.indexes.Load(name); ok {
		return index.(uint32), true
	}
	if names.count.Load() == most {
		return 0, false
	}
	names.adding.Lock()
	defer names.adding.Unlock()
	if names.count.Load() == most {
		return 0, false
	}
	index = names.count.Add(1)
	kept := strings.Clone(name)
	names.byIndex[index].Store(&kept)
	names.indexes.Store(kept, index)
	return index, true
}
