package callsite

import (
	"path"
	"slices"
	"strings"
)

// wrappers knows the functions that stand for their callers, because their job is only to
// lock, to unlock, or to run a caller's function under a lock. A function is one if
//
//   - it has a lock's kind of name, and does what that says (role.go);
//   - a setting lists it (patterns.go);
//   - "lockspan go" has found so in its source; or
//   - an exclusive hold has been seen to begin or end in it while its caller ran throughout.
//
// When in doubt a function is none. It is then named itself, which is true, if less useful.
type wrappers struct {
	patterns []string
	declared map[string][]Lines // by import path
	learnt   map[use]bool
	changes  uint64
}

type use struct {
	function string
	role     Role
}

// Lines is the extent of a wrapper.
type Lines struct {
	File        string // without its directory
	First, Last int
	Role        Role
}

// Declare gives what "lockspan go" has read in the source of a package.
func Declare(path, name string, wrappers []Lines) {
	path = strings.ReplaceAll(path, "%2e", ".")
	known.Lock()
	defer known.Unlock()
	if known.declared == nil {
		known.declared = make(map[string][]Lines)
	}
	known.declared[path] = wrappers
	packageNames.Store(path, name)
}

// WrapperChanges counts the events after which stacks may read differently.
func WrapperChanges() uint64 {
	known.Lock()
	defer known.Unlock()
	return known.changes
}

func wrappersChanged() { known.changes, known.readings = known.changes+1, nil }

// has reports whether f, which is on the way to a method with this role, is a wrapper's.
func (w *wrappers) has(f Frame, role Role) bool {
	owner, _ := Owner(f.Function)
	name, closure := writtenIn(f.Function)
	named := RoleByName(name)
	return named == RunsLocked || named != NoRole && (named == role || closure) ||
		matchesAny(w.patterns, f.Function) || w.learnt[use{f.Function, role}] ||
		slices.ContainsFunc(w.declared[owner], func(l Lines) bool {
			return l.First <= f.Line && f.Line <= l.Last && l.File == path.Base(f.File) && (l.Role == RunsLocked || l.Role == role || closure && l.Role != Lends)
		})
}

// writtenIn returns the bare name of a function, or of the one in which a closure is written.
func writtenIn(function string) (name string, closure bool) {
	_, rest := split(function)
	for _, part := range slices.Backward(strings.Split(strings.ReplaceAll(rest, "[...]", ""), ".")) {
		if word := strings.TrimRight(part, "0123456789"); word == part || word != "func" && word != "" {
			return part, closure
		}
		closure = true
	}
	return "", closure
}

// isCalledByItsAuthor is true of a closure that is a part of its function, as is
// defer func() { mu.Unlock() }(), and false of one that was handed to other code.
func isCalledByItsAuthor(f Frame, below []Frame) bool {
	i := slices.IndexFunc(below, func(f Frame) bool { return !f.Plumbing() })
	return i >= 0 && isClosure(f) && strings.HasPrefix(f.Function, below[i].Function+".")
}

func isClosure(f Frame) bool {
	_, closure := writtenIn(f.Function)
	return closure
}

// Learn finds wrappers in a hold that began at acquired and ended at s. If one function
// made both calls, the functions between it and the lock only acted for it. Of
// several shared holds by one goroutine it is not known which a release ends.
func (s *Stack) Learn(acquired Mark) {
	end, start := s.read(NoRole), acquired.Stack()
	if end.role != Releases || end.shared || end.unwinding {
		return
	}
	const deepest = 3
	began, ended := start.read(Acquires).frames, end.frames
	for j, holder := range ended[:min(len(ended), deepest)] {
		if i := slices.IndexFunc(began, func(f Frame) bool { return f.Function == holder.Function }); i >= 0 {
			learn(began[:i], Acquires)
			learn(ended[:j], Releases)
			return
		}
		if isClosure(holder) { // a job, whose caller only runs jobs
			return
		}
	}
}

func learn(frames []Frame, role Role) {
	known.Lock()
	defer known.Unlock()
	for _, f := range frames {
		if !isClosure(f) && !known.learnt[use{f.Function, role}] {
			if known.learnt == nil {
				known.learnt = make(map[use]bool)
			}
			known.learnt[use{f.Function, role}] = true
			wrappersChanged()
		}
	}
}
