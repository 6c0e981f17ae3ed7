package declare

import (
	"go/types"
	"regexp"
	"slices"

	"github.com/lockspan/lockspan/internal/callsite"
)

// StandIn is the package that takes the place of sync.
const StandIn = "github.com/lockspan/lockspan/internal/built/sync"

var lockTypes = []string{
	"Mutex", "RWMutex", "Cond", "ReentrantLock", "ReentrantRWLock", "Semaphore", "CountDownLatch", "Synchronizer",
}

// isLock reports whether t is one of lockspan's locks, which a swapped package's sync.Mutex is too.
func isLock(t types.Type) bool {
	n := named(t)
	if n == nil {
		return false
	}
	return slices.Contains(callsite.LockPackages, n.Obj().Pkg().Path()) && slices.Contains(lockTypes, n.Obj().Name())
}

// isSwapped is true of a lock whose layout the source does not expect.
func isSwapped(t types.Type) bool { return isLock(t) && named(t).Obj().Pkg().Path() == StandIn }

func isCond(t types.Type) bool { return isLock(t) && named(t).Obj().Name() == "Cond" }

func isLocker(t types.Type) bool {
	n := named(t)
	return n != nil && n.Obj().Name() == "Locker"
}

// maxDepth bounds searches through types, which can be recursive.
const maxDepth = 4

// leadsToLock reports whether t is a lock or a wrapper type, or a pointer to or a
// collection of those. A Cond does not count.
func leadsToLock(t types.Type, depth int) bool {
	switch {
	case isLock(t):
		return !isCond(t)
	case depth == 0:
		return false
	case elementOf(t) != nil:
		return leadsToLock(elementOf(t), depth-1)
	}
	return wraps(t, depth-1)
}

func lockFields(t types.Type) []*types.Var {
	return slices.DeleteFunc(fieldsOf(t), func(f *types.Var) bool { return !leadsToLock(f.Type(), maxDepth) })
}

var lockLikeName = regexp.MustCompile(`(Mutex|Lock|Locker|Mu)$|^(Mutex|Guarded|guarded)|^(rw)?(mutex|lock|locker)$`)

// isWrapperType reports whether t is a kind of lock, rather than something that has one. It is a
// struct around a lock, of which one of these is true:
//
//   - it is called like a lock;
//   - it is generic, and has just the lock and the value that it guards;
//   - it has its own Lock and Unlock, and no collection to guard.
func isWrapperType(t types.Type) bool { return wraps(t, maxDepth) }

func wraps(t types.Type, depth int) bool {
	n := named(t)
	if n == nil || isLock(t) {
		return false
	}
	fields := fieldsOf(n.Origin())
	calledLikeALock := lockLikeName.MatchString(n.Obj().Name())
	guardsAnyValue := len(fields) == 2 && (isTypeParameter(fields[0].Type()) || isTypeParameter(fields[1].Type()))
	hasLockMethods := declares(n, "Lock") && declares(n, "Unlock")
	if !calledLikeALock && !guardsAnyValue && !hasLockMethods {
		return false
	}
	var hasLock, hasCollection bool
	for _, f := range fields {
		if leadsToLock(f.Type(), depth) {
			hasLock = true
			continue
		}
		switch f.Type().Underlying().(type) {
		case *types.Map, *types.Slice:
			hasCollection = true
		}
	}
	return hasLock && (calledLikeALock || guardsAnyValue || !hasCollection)
}

// declares reports whether n has a method of its own, and not by embedding.
func declares(n *types.Named, method string) bool {
	for i := range n.NumMethods() {
		if n.Method(i).Name() == method {
			return true
		}
	}
	return false
}
