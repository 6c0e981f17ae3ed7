package callsite

import (
	"path"
	"slices"
	"strings"
)

// wrapperSet knows the wrappers: the functions whose only job is to lock, to unlock, or to run a
// caller's function under a lock. A report names a wrapper's caller in its place. A function is one if
//
//   - it is named like a lock's method, and does what the name says (role.go);
//   - a setting lists it (patterns.go);
//   - "lockspan go" has found so in its source (see [DeclarePackage]); or
//   - it has been seen to lock or unlock for its caller (see [Stack.LearnWrappers]).
//
// When in doubt a function is none. It is then named itself, which is true, if less useful.
type wrapperSet struct {
	patterns []string
	declared map[string][]Lines // by import path
	learnt   map[functionRole]bool
	changes  uint64 // see [WrapperChanges]
}

type functionRole struct {
	function string
	role     Role
}

// Lines is where a wrapper is in the source, and what it does.
type Lines struct {
	File        string // without its directory
	First, Last int
	Role        Role
}

// DeclarePackage records what "lockspan go" has read in the source of a package: the name that goes with
// its import path, and its wrappers. Generated code calls it as the package is initialized.
func DeclarePackage(path, name string, wrappers []Lines) {
	path = unescapeDots(path)
	interpreter.Lock()
	defer interpreter.Unlock()
	w := &interpreter.wrappers
	if w.declared == nil {
		w.declared = make(map[string][]Lines)
	}
	w.declared[path] = wrappers
	packageNames.Store(path, name)
}

// WrapperChanges counts the changes to the set of wrappers, other than those of [DeclarePackage],
// which come as packages are initialized. Whatever was derived from stacks under
// an earlier count may be out of date.
func WrapperChanges() uint64 {
	interpreter.Lock()
	defer interpreter.Unlock()
	return interpreter.wrappers.changes
}

// wrappersChanged is called with the interpreter locked.
func wrappersChanged() {
	interpreter.wrappers.changes++
	interpreter.cache = nil
}

// contains reports whether f is a wrapper's frame, in a stack that leads to a lock's method with
// the role wanted.
func (w *wrapperSet) contains(f Frame, wanted Role) bool {
	name, closure := enclosingFunction(f.Function)
	if RoleByName(name).covers(wanted, closure) {
		return true
	}
	if matchesAny(w.patterns, f.Function) || w.learnt[functionRole{f.Function, wanted}] {
		return true
	}
	importPath, _ := splitFunction(f.Function)
	for _, lines := range w.declared[importPath] {
		if lines.include(f) && lines.Role.covers(wanted, closure) {
			return true
		}
	}
	return false
}

// covers reports whether a function with the role r is a wrapper for a call with the role wanted.
// closure says that the call is made by a closure written in that function.
func (r Role) covers(wanted Role, closure bool) bool {
	switch r {
	case RunsLocked:
		return true // it both acquires and releases
	case Acquires, Releases:
		return r == wanted || closure // such as the unlock function that a lock function returns
	case TransactionHelper:
		return r == wanted
	}
	return false
}

func (l Lines) include(f Frame) bool {
	return l.First <= f.Line && f.Line <= l.Last && l.File == path.Base(f.File)
}

// isClosureOfCaller reports whether f is a closure that is called by the function in which it is
// written, as in defer func() { mu.Unlock() }(). Such a closure is just a part of that function,
// unlike one that was handed to other code.
func isClosureOfCaller(f Frame, callers []Frame) bool {
	for _, caller := range callers {
		if !caller.Plumbing() {
			return isClosure(f) && strings.HasPrefix(f.Function, caller.Function+".")
		}
	}
	return false
}

// LearnWrappers finds wrappers by comparing the two ends of one hold: s is the stack of its release.
//
//	acquired in:  Store.enter <- Store.Update
//	released in:  Store.leave <- Store.Update
//
// Update is in both, so it is the holder, and enter and leave only acted for it. Nothing is learnt
// from a shared release, since it is not known which of a goroutine's shared holds that ends.
func (s *Stack) LearnWrappers(acquired Packed) {
	release := s.analyze(NoRole)
	if release.role != Releases || release.sharedRelease || release.unwinding {
		return
	}
	acquireStack := acquired.Stack()
	acquireFrames := acquireStack.analyze(Acquires).frames

	const deepest = 3 // how far out the holder is looked for
	for inRelease, candidate := range release.frames[:min(len(release.frames), deepest)] {
		inAcquire := slices.IndexFunc(acquireFrames, func(f Frame) bool { return f.Function == candidate.Function })
		if inAcquire >= 0 {
			learnWrappers(acquireFrames[:inAcquire], Acquires)
			learnWrappers(release.frames[:inRelease], Releases)
			return
		}
		if isClosure(candidate) {
			return // it is a job, and its caller, which only runs jobs, is no holder
		}
	}
}

func learnWrappers(frames []Frame, role Role) {
	interpreter.Lock()
	defer interpreter.Unlock()
	w := &interpreter.wrappers
	for _, f := range frames {
		key := functionRole{f.Function, role}
		if isClosure(f) || w.learnt[key] {
			continue
		}
		if w.learnt == nil {
			w.learnt = make(map[functionRole]bool)
		}
		w.learnt[key] = true
		wrappersChanged()
	}
}
