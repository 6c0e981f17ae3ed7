package callsite

import (
	"slices"
	"sync"

	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Stack is the return addresses at the top of a call stack, innermost first, padded with zeros. It
// has room for lockspan's own frames and several of the program's.
type Stack [20]uintptr

// Capture records the calling goroutine's stack.
//
//go:noinline
func (s *Stack) Capture() {
	n := runtimelink.Callers(s[:])
	clear(s[n:])
}

// Frames returns the calls in s, starting at the one that used the lock. The calls inside that one,
// to wrappers and to lockspan, are left out. The result is shared, and must not be changed.
func (s *Stack) Frames() []Frame { return s.analyze(NoRole).frames }

// Culprit is Frames, starting at the call that is to be blamed. For a lock that is the same. A pool
// or a transaction is used through libraries, so for those it starts at the innermost call in the
// program's own module that is no wrapper, if there is one.
func (s *Stack) Culprit() []Frame {
	a := s.analyze(NoRole)
	return a.frames[a.culprit:]
}

// Unwinding reports whether the call was a deferred one, run by a panic or by runtime.Goexit. The
// first of the frames is then the function that gave up, which need not be the one that deferred.
func (s *Stack) Unwinding() bool { return s.analyze(NoRole).unwinding }

// Wrappers returns the frames of the wrappers that [Stack.Frames] skipped, innermost first.
func (s *Stack) Wrappers() []Frame { return s.analyze(NoRole).wrappers }

// interpreter is the state with which stacks are interpreted. No path of a lock takes its mutex,
// except to word an error.
var interpreter struct {
	sync.Mutex
	wrappers wrapperSet
	cache    map[cacheKey]analysis // emptied when it is full, and when the wrappers change
}

type cacheKey struct {
	stack  Stack
	callee Role
}

const maxCached = 4096

// analyze is interpret with a cache. callee is the role of the function that the stack's innermost
// frame called, or NoRole if the stack shows that for itself. s may be nil.
func (s *Stack) analyze(callee Role) analysis {
	if s == nil || s[0] == 0 {
		return analysis{}
	}
	interpreter.Lock()
	defer interpreter.Unlock()
	key := cacheKey{stack: *s, callee: callee}
	if a, ok := interpreter.cache[key]; ok {
		return a
	}

	a := interpreter.wrappers.interpret(Symbolize(s.addresses()), callee)
	if len(a.frames) == 0 && a.role == Acquires {
		a.frames = s.goStatement()
	}
	if interpreter.cache == nil || len(interpreter.cache) == maxCached {
		interpreter.cache = make(map[cacheKey]analysis)
	}
	interpreter.cache[key] = a
	return a
}

// addresses returns a copy of s without its padding.
func (s *Stack) addresses() []uintptr {
	return slices.DeleteFunc(slices.Clone(s[:]), func(pc uintptr) bool { return pc == 0 })
}
