package callsite

import (
	"sync/atomic"
)

// LockName is the name of one lock. It is the first of these that exists:
//
//  1. the name that the program gave with SetName;
//  2. the name of the lock's field or variable, which a build by "lockspan go" knows
//     (lockname_declared.go);
//  3. a name inferred from the code that first used the lock (lockname_inferred.go).
//
// The last two start from the lock's origin, which is the stack of its first observed use
// (lockname_origin.go). The zero value is ready to use, and all methods are safe for concurrent use.
type LockName struct {
	given  atomic.Pointer[string]
	origin atomic.Pointer[origin]

	// These are stored before origin, so whoever sees an origin sees them too.
	address atomic.Uintptr
	isCond  atomic.Bool
}

// Set gives the lock a name. The empty one restores the inferred name.
func (n *LockName) Set(name string) { n.given.Store(&name) }

// Given returns the name last passed to Set.
func (n *LockName) Given() string {
	if name := n.given.Load(); name != nil {
		return *name
	}
	return ""
}

// Identify records the lock's address, and the caller's stack as its origin, unless it has one.
// isCond tells a condition from its lock, since one line that calls Wait uses both.
func (n *LockName) Identify(address uintptr, isCond bool) {
	if n.Identified() {
		return
	}
	var stack Stack
	stack.Capture()
	n.isCond.Store(isCond)
	n.setOrigin(&stack, address)
}

// IdentifyHeld is Identify with the place where the lock was acquired as its origin. It is for a
// caller whose own stack may not show a use of the lock.
func (n *LockName) IdentifyHeld(address uintptr, acquired Packed) {
	if n.Identified() || acquired.WithoutRequestSeq() == 0 {
		return
	}
	stack := acquired.Stack()
	n.setOrigin(&stack, address)
}

func (n *LockName) setOrigin(stack *Stack, address uintptr) {
	n.address.Store(address)
	n.origin.CompareAndSwap(nil, originOf(stack))
}

// Identified reports whether the lock has an origin.
func (n *LockName) Identified() bool { return n.origin.Load() != nil }

// UsedAt records a place where an identified lock is acquired.
func (n *LockName) UsedAt(acquired Packed) {
	o := n.origin.Load()
	if o != nil && acquired.WithoutRequestSeq() != 0 {
		o.addUse(acquired.WithoutRequestSeq())
	}
}

// String returns the name, or "" if there is none yet. An inferred name can change when another
// lock turns out to have the same.
func (n *LockName) String() string {
	name, _ := n.Declared()
	o := n.origin.Load()
	if name != "" || o == nil {
		return name
	}
	return inferredName(o)
}

// Declared returns the given name, or else the one that the build declares, or else "". final says
// that all locks with this name have one role in the program.
func (n *LockName) Declared() (name string, final bool) {
	o := n.origin.Load()
	if given := n.Given(); given != "" {
		return given, true
	}
	if o == nil {
		return "", false
	}
	return declaredName(o, n.address.Load(), n.isCond.Load())
}
