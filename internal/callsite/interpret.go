package callsite

import (
	"runtime"
	"slices"
	"strings"
)

// This file finds, in the frames of a stack, the call that used a lock. From the innermost outward,
// a stack looks like this:
//
//	aqs/internal/core.Acquire   plumbing: skipped
//	aqs.(*Mutex).Lock           plumbing: skipped, and shows the role, which is Acquires
//	shop.(*Store).lock          a wrapper for that role: skipped
//	shop.(*Store).Update        the user of the lock: the first of the frames that are reported
//	shop.handleUpdate           its callers

// analysis is all that is found out about one stack.
type analysis struct {
	frames   []Frame // from the user of the lock outward
	wrappers []Frame // the wrappers between the lock and its user, innermost first
	culprit  int     // the index in frames of the call to blame

	role          Role // of the lock's method
	sharedRelease bool // the method is a release that may end any of several holds
	viaLibrary    bool // it takes a pool's permit, or a lock that a library keeps for its caller
	unwinding     bool // see [Stack.Unwinding]
	truncated     bool // the stack was cut off before the caller of its wrappers
}

// Caller returns the call that is using a lock, given the calls of a goroutine that is inside one of
// the lock's methods. It reports false for any other goroutine.
func Caller(calls []Frame) (caller Frame, ok bool) {
	interpreter.Lock()
	defer interpreter.Unlock()
	a := interpreter.wrappers.interpret(calls, NoRole)
	if a.role == NoRole || len(a.frames) == 0 {
		return Frame{}, false
	}
	return a.frames[0], true
}

// interpret analyzes calls, which are innermost first. callee is as for [Stack.analyze].
func (w *wrapperSet) interpret(calls []Frame, callee Role) analysis {
	a := analysis{role: callee}
	user, lastWrapper := w.skipToUser(&a, calls)

	// A wrapper that a goroutine or a server was started with has no caller to stand for, so it
	// is the user itself.
	if lastWrapper >= 0 {
		noCaller := user == len(calls)
		dispatched := !noCaller && isDispatcher(calls[user].Function) && !a.unwinding
		if noCaller || dispatched {
			a.truncated = noCaller && calls[len(calls)-1].Function != "runtime.goexit"
			user = lastWrapper
			a.wrappers = a.wrappers[:len(a.wrappers)-1]
		}
	}
	a.frames = slices.DeleteFunc(slices.Clone(calls[user:]), Frame.Hidden)
	if a.viaLibrary {
		a.culprit = w.findCulprit(a.frames)
	}

	// A gate that runs a function records just that function as its stack. For a method value,
	// that is a wrapper which the compiler names after the method.
	if len(calls) == 1 {
		if method, ok := strings.CutSuffix(calls[0].Function, methodValueSuffix); ok {
			a.frames = []Frame{{Function: method}}
		}
	}
	return a
}

// skipToUser walks outward over plumbing and wrappers, and notes in a what they show. It returns the
// index of the first other call, or len(calls), and that of the last wrapper, or -1.
func (w *wrapperSet) skipToUser(a *analysis, calls []Frame) (user, lastWrapper int) {
	lastWrapper = -1
	inClient := clientCalls(calls)
	for i, f := range calls {
		if f.Function == "runtime.gopanic" || f.Function == "runtime.Goexit" {
			a.unwinding = true
		}
		if hasAnyPrefix(f.Function, module+"aqs/internal/gate.", module+"aqs.keep") {
			a.viaLibrary = true
			a.role = Acquires
		}
		switch {
		case a.viaLibrary && lastWrapper < 0 && hasAnyPrefix(f.Function, "database/sql.", "golang.org/x/sync/"):
			// The library that has the pool is plumbing too.
		case i < inClient:
		case f.Plumbing():
			a.noteLockMethod(f.Function)
		case isDispatcher(f.Function):
			return i, lastWrapper
		case w.contains(f, a.role) || isClosureOfCaller(f, calls[i+1:]):
			lastWrapper = i
			a.wrappers = append(a.wrappers, f)
		default:
			return i, lastWrapper
		}
	}
	return len(calls), lastWrapper
}

// noteLockMethod takes the role from function, if that is a method of a lock.
func (a *analysis) noteLockMethod(function string) {
	role := lockMethodRole(function)
	if role == NoRole {
		return
	}
	a.role = role
	if strings.Contains(function, ".RUnlock") || strings.Contains(function, ".Release") {
		a.sharedRelease = true
	}
}

// findCulprit returns the index of the frame to blame for something that was taken through a library.
func (w *wrapperSet) findCulprit(frames []Frame) int {
	for i, f := range frames {
		if f.InMainModule() && !w.contains(f, Acquires) && !w.contains(f, TransactionHelper) {
			return i
		}
	}
	// A helper of the program's whose caller is out of sight still says more than a library does.
	return max(0, slices.IndexFunc(frames, Frame.InMainModule))
}

// isDispatcher reports whether function belongs to a package that calls whatever it is given. To
// name it as the user of a lock would say nothing.
func isDispatcher(function string) bool {
	return hasAnyPrefix(function, "net/http.", "testing.", "golang.org/x/sync/errgroup.")
}

// goStatement returns the place of a statement like "go mu.Lock()", or nil. The stack of such a
// goroutine has none of the program's functions. It has only a wrapper that the compiler made, such
// as shop.Update.gowrap1, which the runtime leaves out of the frames.
func (s *Stack) goStatement() []Frame {
	for _, pc := range s {
		inlined := runtime.FuncForPC(pc - 1)
		if inlined == nil {
			break
		}
		physical := runtime.FuncForPC(inlined.Entry()) // the function that it was inlined into, if any
		if function, _, ok := strings.Cut(physical.Name(), ".gowrap"); ok {
			file, line := physical.FileLine(physical.Entry())
			return []Frame{{Function: function, File: file, Line: line}}
		}
	}
	return nil
}
