// Package naming gives each lock a name that can be trusted: the same for all
// instances of one field, and different for locks that have nothing in common.
//
// The user's goroutine only notes who used the lock (origin.go). Whoever asks for the name
// looks for its declaration, which a build by "lockspan go" brings (declared.go), and
// failing that names the lock after that code (sites.go).
package naming

import (
	"sync"
	"sync/atomic"

	"github.com/lockspan/lockspan/internal/callsite"
)

// Name is the name of one lock. The zero value is ready to use, and all methods
// are safe for concurrent use.
type Name struct {
	given  atomic.Pointer[string]
	origin atomic.Pointer[origin]

	// These are stored before origin.
	address atomic.Uintptr
	isCond  atomic.Bool
}

// Set gives the lock a name. The empty one restores the inferred name.
func (n *Name) Set(name string) { n.given.Store(&name) }

// Given returns the name last passed to Set.
func (n *Name) Given() string {
	if name := n.given.Load(); name != nil {
		return *name
	}
	return ""
}

// Identify notes, the first time, where the lock lies and who is using it. A condition
// must say so, since its Wait is a use of its lock too.
func (n *Name) Identify(address uintptr, isCond bool) {
	if !n.Identified() {
		var stack callsite.Stack
		stack.Capture()
		n.isCond.Store(isCond)
		n.identifyBy(&stack, address)
	}
}

// IdentifyHeld is Identify for a lock that was acquired at site, and that the caller's
// own stack may not lead to.
func (n *Name) IdentifyHeld(address uintptr, site callsite.Mark) {
	if !n.Identified() && site.Place() != 0 {
		stack := site.Stack()
		n.identifyBy(&stack, address)
	}
}

func (n *Name) identifyBy(stack *callsite.Stack, address uintptr) {
	n.address.Store(address)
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
	name, _ := n.Declared()
	o := n.origin.Load()
	if name != "" || o == nil {
		return name
	}
	inferred.Lock()
	defer inferred.Unlock()
	if now := callsite.WrapperChanges(); now != inferred.wrappers {
		inferred.wrappers, inferred.sites = now, sites{}
	}
	return inferred.name(o)
}

// inferred is never used on a lock's own paths, but for an error's message.
var inferred struct {
	sync.Mutex
	wrappers uint64 // the callsite.WrapperChanges that the names were inferred under
	sites
}

// Declared returns the given name, or else the one that the build declares, and
// whether that is final: all locks with a final name have one role.
func (n *Name) Declared() (name string, final bool) {
	o := n.origin.Load()
	if name := n.Given(); name != "" || o == nil {
		return name, name != ""
	}
	return declaredName(o, n.address.Load(), n.isCond.Load())
}
