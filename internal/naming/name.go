// Package naming gives each lock a name that can be trusted: the same for all
// instances of one field, and different for locks that have nothing in common.
//
// The user's goroutine only notes where the lock lies (place.go) and who used it
// (origin.go). Whoever asks for the name first looks for the field that fits both
// (field.go, layout.go), and failing that names the lock after code (sites.go).
// A build by "lockspan go" brings the names of declarations, which come first
// (declared.go).
package naming

import (
	"cmp"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/lockspan/lockspan/internal/callsite"
)

// Name is the name of one lock. The zero value is ready to use, and all methods
// are safe for concurrent use.
type Name struct {
	given  atomic.Pointer[string]
	origin atomic.Pointer[origin]
	place  atomic.Uint64 // stored before origin; a place, or offHeap and an address
}

// The bits of Name.place above a place or an address.
const (
	offHeap = 1 << 63
	isCond  = 1 << 62
)

// Set gives the lock a name. The empty one restores the inferred name.
func (n *Name) Set(name string) { n.given.Store(&name) }

// Given returns the name last passed to Set.
func (n *Name) Given() string {
	if name := n.given.Load(); name != nil {
		return *name
	}
	return ""
}

// Identify notes, the first time, where the lock lies and who is using it. lock
// may point anywhere into it.
func (n *Name) Identify(lock unsafe.Pointer) {
	if !n.Identified() {
		n.identify(lock, 0)
	}
}

// IdentifyCond is Identify for a condition, whose Wait is a use of its lock too.
func (n *Name) IdentifyCond(cond unsafe.Pointer) {
	if !n.Identified() {
		n.identify(cond, isCond)
	}
}

// IdentifyHeld is Identify for a lock that was acquired at site, and that the caller's
// own stack may not lead to.
func (n *Name) IdentifyHeld(lock unsafe.Pointer, site callsite.Mark) {
	if n.Identified() {
		return
	}
	if stack := site.Stack(); stack[0] != 0 {
		n.identifyBy(&stack, lock, 0)
	}
}

func (n *Name) identify(lock unsafe.Pointer, kind uint64) {
	var stack callsite.Stack
	stack.Capture()
	n.identifyBy(&stack, lock, kind)
}

func (n *Name) identifyBy(stack *callsite.Stack, lock unsafe.Pointer, kind uint64) {
	where := uint64(placeOf(lock))
	if where == 0 {
		where = offHeap | uint64(uintptr(lock))
	}
	n.place.Store(where | kind)
	n.origin.CompareAndSwap(nil, originOf(stack))
}

// Identified reports whether Identify has been called.
func (n *Name) Identified() bool { return n.origin.Load() != nil }

// UsedAt notes a place where an identified lock is acquired.
func (n *Name) UsedAt(site callsite.Mark) {
	if o := n.origin.Load(); o != nil && site.Place() != 0 {
		o.note(site.Place())
	}
}

// String returns the given name, or else the inferred one, or else "". A name
// taken from code can change when another lock turns out to have a claim to it.
func (n *Name) String() string {
	name, final := n.Declared()
	o := n.origin.Load()
	if final || o == nil {
		return name
	}
	s := sighting{origin: o}
	if where := n.place.Load(); where&offHeap == 0 {
		s.place = place(where &^ isCond)
	}
	return inferred.name(s, name)
}

// Declared returns the given name, or else the one that the build declares, and
// whether that is final: all locks with a final name have one role.
func (n *Name) Declared() (name string, final bool) {
	o := n.origin.Load()
	if name := n.Given(); name != "" || o == nil {
		return name, name != ""
	}
	where, address := n.place.Load(), uintptr(0)
	if where&offHeap != 0 {
		address = uintptr(where &^ (offHeap | isCond))
	}
	return declaredName(o, address, where&isCond != 0)
}

// sighting is all that a name is inferred from.
type sighting struct {
	origin *origin
	place  place
}

const maxRemembered = 1 << 14

// inference is never used on a lock's own paths, but for an error's message.
type inference struct {
	mu       sync.Mutex
	wrappers uint64 // the callsite.WrapperChanges that the rest was inferred under
	fields   map[sighting]string
	sites    sites
}

var inferred inference

// name prefers a field's name to fallback, and that to a name taken from code.
func (in *inference) name(s sighting, fallback string) string {
	in.mu.Lock()
	defer in.mu.Unlock()
	if now := callsite.WrapperChanges(); now != in.wrappers {
		in.wrappers, in.fields, in.sites = now, nil, sites{}
	}
	name, ok := in.fields[s]
	if !ok {
		if in.fields == nil || len(in.fields) >= maxRemembered {
			in.fields = make(map[sighting]string)
		}
		name = fieldName(s)
		in.fields[s] = name
	}
	if name = cmp.Or(name, fallback); name != "" {
		return name
	}
	return in.sites.name(s.origin)
}
