package timeline

import (
	"slices"
	"strings"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace/internal/fact"
	"github.com/lockspan/lockspan/trace/internal/graph"
)

// Stacks remembers the stacks that have been symbolized. The zero value is ready.
type Stacks struct {
	known map[runtimelink.Offsets]*stack
}

const maxStacks = 2048

// stack is what a lap's stack says.
type stack struct {
	fact.Activity                  // has the calls that a person is shown
	calls         []callsite.Frame // all, the runtime's too
	user          int              // the index in Stack of the program's innermost function, or -1
	inLock        bool             // it is parked in one of lockspan's locks, or a Cond or latch

	waitsFor string // what its calls say that a wait here is for, or ""
	inGC     bool
	inCgo    bool
	database bool
	cancels  bool // it is cancelling a context
}

func (all *Stacks) of(offsets *runtimelink.Offsets) *stack {
	if s := all.known[*offsets]; s != nil {
		return s
	}
	if all.known == nil || len(all.known) == maxStacks {
		all.known = make(map[runtimelink.Offsets]*stack)
	}
	s := newStack(symbolize(offsets[:]...))
	all.known[*offsets] = s
	return s
}

func symbolize(offsets ...uint32) []callsite.Frame {
	var addresses []uintptr
	for _, offset := range offsets {
		if offset != 0 {
			addresses = append(addresses, runtimelink.AddressOf(offset))
		}
	}
	return callsite.Symbolize(addresses)
}

func newStack(calls []callsite.Frame) *stack {
	sample := graph.SampleOf("", calls)
	s := &stack{Activity: sample.Activity, calls: calls, inLock: sample.Status != ""}
	s.user = userFrame(s.Stack)
	s.readCalls()
	return s
}

// has reports whether one of the calls is of a function that begins with one of the prefixes.
func (s *stack) has(prefixes ...string) bool {
	return slices.ContainsFunc(s.calls, func(f callsite.Frame) bool { return f.HasPrefix(prefixes...) })
}

// userFrame finds the innermost call in the program's own module. It passes over a wrapper around a
// connection, a body or a transport, which only a library calls: every request's I/O goes through that.
func userFrame(stack []callsite.Frame) int {
	for i, f := range stack {
		if byCgo := strings.HasSuffix(f.File, "_cgo_gotypes.go"); byCgo || !f.InMainModule() {
			continue
		}
		method := f.Function[strings.LastIndexByte(f.Function, '.')+1:]
		isMethod := strings.Contains(f.Function, ").") || strings.Count(callsite.Short(f.Function), ".") == 2
		if !isMethod || !slices.Contains(ioMethods, method) || calledByProgram(stack[i+1:]) {
			return i
		}
	}
	return -1
}

var ioMethods = []string{"Read", "Write", "ReadFrom", "WriteTo", "Flush", "RoundTrip", "DialContext"}

// calledByProgram looks past callers that are such methods too, since wrappers wrap each other.
func calledByProgram(callers []callsite.Frame) bool {
	return len(callers) == 0 || userFrame(callers) == 0
}

// ownFrame is userFrame for a request's own goroutine, which should be named even if it runs only a
// library's code. It returns -1 only for an empty stack.
func (s *stack) ownFrame() int {
	if s.user >= 0 || len(s.Stack) == 0 {
		return s.user
	}
	return max(0, slices.IndexFunc(s.Stack, func(f callsite.Frame) bool { return !f.InStandardLibrary() }))
}

// callee returns the function that says most about what the call at i was doing, or "".
func (s *stack) callee(i int) string {
	switch {
	case 0 <= s.user && s.user < i:
		return s.Stack[s.user].Function
	case i <= 0 || s.Stack[i-1].Plumbing() || s.Stack[i-1].Function == "time.Sleep":
		return "" // its state says as much
	}
	return s.Stack[i-1].Function
}
