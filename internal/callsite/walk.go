package callsite

import (
	"runtime"
	"slices"
	"strings"

	"github.com/lockspan/lockspan/internal/callsite/machine"
)

const (
	maxInstructions = 1500 // a longer function is no wrapper, even when instrumented
	inlinedReach    = 300  // how many instructions from its call an inlined function is looked for
	maxSteps        = 8000 // through one function
	maxCount        = 3    // counts stop here, so that loops end
)

// path is what has happened on one way through a function.
type path struct {
	held, deferred       int8 // locks gained so far; releases that wait for the return
	acquired, interfaces int8 // calls of each kind
	effort               effort
	busy                 bool // did more than bookkeeping under the lock
	hashed, calledBack   bool
	supplies             bool    // made a function that it could pass as a callback
	finished             bool    // has called back and released
	closure              uintptr // made last, and not yet used
	operation            uintptr // the inlined lock method that was entered last
}

func (p path) gained() int8 { return p.held - p.deferred }

func (p *path) do(e effort) {
	p.effort, p.hashed = max(p.effort, e), p.hashed || e == hashing
	p.busy = p.busy || e > bookkeeping && p.held > 0 && !p.finished
}

func (p *path) apply(r role) {
	if r == releases {
		p.held = max(p.held-1, -maxCount)
		p.finished = p.calledBack && p.held <= 0
		return
	}
	// What was done under a lock since released was the search for this one.
	p.busy = p.busy && (p.held > 0 || p.calledBack)
	p.held, p.acquired = min(p.held+1, maxCount), min(p.acquired+1, maxCount)
}

// origin is where in the source an instruction comes from.
type origin struct {
	own       bool // the function under study, or what is inlined into it
	line      int
	role      role    // of the inlined lock method that it is part of
	operation uintptr // tells that method's inlined copies apart
	effort    effort  // of the inlined library function that it is part of
	library   bool
}

// walk follows every path through one function, or one inlined copy of it.
type walk struct {
	code                 machine.Code
	origins              map[int]origin
	first, last          int
	name                 string
	use                  *use // nil for a function that is not on the stack
	site                 int
	depth                int
	defers               bool
	interfacesLookUp     bool
	stopsAtWork, settled bool
	looping              map[int]bool // by the position of a jump back

	ends                 []path
	lines                map[int]bool
	lastAcquireLine      int
	callsWork            bool
	callback             uint8
	relays, indirectSite bool
}

// newWalk returns nil if there is no code to go by.
func newWalk(code machine.Code, u *use, depth int) *walk {
	if code == nil {
		return nil
	}
	w := &walk{
		code: code, use: u, site: -1, depth: depth, first: len(code),
		origins: make(map[int]origin), lines: make(map[int]bool), looping: make(map[int]bool),
	}
	w.name = functionName(code[0].PC)
	from, to := 0, len(code)
	var outer []call // the calls into which the function is inlined
	if u != nil {
		w.name, w.site = u.call.Function, code.Index(u.call.site)
		if outer = symbolize(u.call.pc + 1); len(outer) > 0 {
			outer = outer[1:]
		}
	}
	if w.inlined() {
		from, to = max(from, w.site-inlinedReach), min(to, w.site+inlinedReach)
	} else if to > maxInstructions {
		return w
	}
	// The inlining tables of a function that calls nothing can lead in a circle.
	leaf := !slices.ContainsFunc(code, func(in machine.Instruction) bool { return in.Op == machine.Call || in.Op == machine.CallIndirect })
	for i := from; i < to; i++ {
		o := origin{own: true}
		if leaf {
			_, o.line = runtime.FuncForPC(code[i].PC).FileLine(code[i].PC)
		} else {
			o = w.locate(code[i].PC, outer)
		}
		if o.own {
			w.origins[i], w.first, w.last = o, min(w.first, i), i
			w.defers = w.defers || code[i].Op == machine.Call && functionName(code[i].Target) == "runtime.deferreturn"
		}
	}
	w.adoptAtomics()
	return w
}

// adoptAtomics returns to an inlined lock method the atomic instruction that Go
// 1.27 credits to the line that calls it.
func (w *walk) adoptAtomics() {
	const reach = 8
	for i, o := range w.origins {
		if w.code[i].Op != machine.Atomic {
			continue
		}
		for j := i + 1; j < i+reach && w.origins[i].role == noRole; j++ {
			if next := w.origins[j]; next.role != noRole && next.line == o.line {
				w.origins[i] = next
			}
		}
	}
}

func (w *walk) inlined() bool { return w.use != nil && w.use.call.inlined }

func (w *walk) locate(pc uintptr, outer []call) (o origin) {
	calls := symbolize(pc + 1)
	own := len(calls) - len(outer) - 1
	if w.inlined() && (own < 0 || calls[own].Function != w.use.call.Function || len(outer) > 0 && calls[own+1].pc != outer[0].pc) {
		return o
	}
	if o.own = true; own < 0 {
		return o
	}
	o.line = calls[own].Line
	for i := own; i >= 0; i-- {
		if i+1 < len(calls) {
			o.operation = calls[i+1].pc
		}
		if o.role = lockRole(calls[i].Function); o.role != noRole {
			o.operation += uintptr(o.role) // calls on one line can share a mark
			return o
		}
		if effort, known := knownEffort(calls[i].Function); known && i < own {
			o.effort, o.library = min(effort, work), true
			return o
		}
	}
	return o
}

func (w *walk) run() {
	if len(w.origins) == 0 {
		return
	}
	type state struct {
		at int
		path
	}
	type fork struct {
		state
		values machine.Values
	}
	seen := make(map[state]bool)
	for forks := []fork{{state{at: w.first}, w.code.Before(w.first)}}; len(forks) > 0 && !w.settled; {
		f := forks[len(forks)-1]
		forks = forks[:len(forks)-1]
		if seen[f.state] {
			continue
		}
		if seen[f.state] = true; len(seen) > maxSteps {
			w.ends = nil
			return
		}
		if w.step(f.at, &f.path, &f.values); f.effort == neverReturns {
			continue
		}
		if f.effort == work { // only the count of locks still matters
			f.path = path{held: f.held, deferred: f.deferred, acquired: min(f.acquired, 1), interfaces: f.interfaces,
				effort: work, calledBack: f.calledBack, closure: f.closure, operation: f.operation}
		}
		in := w.code[f.at]
		if in.Op == machine.Return || in.Op == machine.JumpIndirect || w.isTailCall(in) {
			w.end(f.path)
		}
		for i, next := range w.code.Next(f.at) {
			onward := fork{state{next, f.path}, f.values}
			if next < w.first || next > w.last {
				w.end(f.path)
				continue
			}
			if i > 0 {
				onward.values = f.values.Fork()
			}
			if next <= f.at && w.loops(next, f.at) {
				onward.do(lookup)
			}
			forks = append(forks, onward)
		}
	}
}

func (w *walk) end(p path) {
	if !slices.Contains(w.ends, p) {
		w.ends = append(w.ends, p)
	}
	w.settled = w.settled || w.stopsAtWork && p.effort == work
}

func (w *walk) isTailCall(in machine.Instruction) bool {
	return in.Op == machine.Jump && !w.code.Within(in.Target)
}

// loops tells a loop from a jump back out of rarely run code.
func (w *walk) loops(head, jump int) bool {
	if loops, known := w.looping[jump]; known {
		return loops
	}
	w.looping[jump] = w.origins[jump].own && !w.origins[jump].library && w.code.Path(head, jump, func(i int) bool {
		in := w.code[i]
		if i < w.first || i > w.last || in.Op != machine.Call {
			return i >= w.first && i <= w.last
		}
		effort, _ := knownEffort(functionName(in.Target))
		return effort != neverReturns
	}) != nil
	return w.looping[jump]
}

func (w *walk) step(at int, p *path, values *machine.Values) {
	in, o := w.code[at], w.origins[at]
	acquired := p.held
	if o.own {
		w.lines[o.line] = true
	}
	switch {
	case !o.own:
	case o.role != noRole:
		// The compiler lends a position to moves that lie on other paths too.
		if p.operation != o.operation && (in.Op == machine.Atomic || in.Op == machine.Call) {
			p.operation = o.operation
			p.apply(o.role)
		}
	case in.Op == machine.Call, in.Op == machine.CallIndirect, w.isTailCall(in):
		w.call(at, p, values)
	case in.Op == machine.JumpIndirect:
		p.do(work)
	case in.Op == machine.Address:
		w.refer(machine.FunctionAt(in.Target), p)
	case o.library:
		p.do(o.effort)
	}
	if !o.own && in.Op == machine.Address && machine.FunctionAt(in.Target) != 0 {
		p.closure = machine.FunctionAt(in.Target)
	}
	values.Step(in)
	if p.held > acquired {
		w.lastAcquireLine = max(w.lastAcquireLine, o.line)
		if in.Op == machine.Call || in.Op == machine.CallIndirect {
			values.FollowResults() // which may be the function that unlocks
		}
	}
}

func functionName(entry uintptr) string { return runtime.FuncForPC(entry).Name() }

func isClosure(function string) bool {
	for _, part := range strings.Split(function, ".") {
		if kind := strings.TrimRight(part, "0123456789"); kind != part && (kind == "func" || kind == "deferwrap") {
			return true
		}
	}
	return false
}
