package naming

import (
	"path"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"

	"github.com/lockspan/lockspan/internal/callsite"
)

// Opening is a stack from which pools were made. A pool is used through a library, whose
// code is the same for all of them, so it is known by this instead. The nil Opening is unknown.
type Opening struct {
	stack callsite.Stack
	of    string // the type of pool

	// Guarded by openings.naming.
	name   string
	rivals int // how many openings there were when it was named
}

// maxOpenings bounds the stacks that are kept. A later one is unknown.
const maxOpenings = 1024

var openings struct {
	byStack sync.Map // from callsite.Stack to *Opening
	count   atomic.Int32
	naming  sync.Mutex // never taken by the program's goroutines
}

// Open returns the Opening of its caller, who makes a pool of the given type.
func Open(of string) *Opening {
	var stack callsite.Stack
	stack.Capture()
	if o, ok := openings.byStack.Load(stack); ok {
		return o.(*Opening)
	}
	if openings.count.Load() >= maxOpenings {
		return nil
	}
	o, known := openings.byStack.LoadOrStore(stack, &Opening{stack: stack, of: of})
	if !known {
		openings.count.Add(1)
	}
	return o.(*Opening)
}

// ByDependency reports whether a library made the pool for the program's own code.
func (o *Opening) ByDependency() bool {
	if o == nil {
		return false
	}
	frames := o.stack.Frames()
	return len(frames) > 0 && !frames[0].InMainModule() && slices.ContainsFunc(frames, callsite.Frame.InMainModule)
}

// String returns the program's function that opened the pool, or "". If that opens others too, the
// lines at which their calls part are added, as in shop.openStore@main.go:31.
func (o *Opening) String() string {
	if o == nil {
		return ""
	}
	openings.naming.Lock()
	defer openings.naming.Unlock()
	if count := int(openings.count.Load()); count != o.rivals {
		o.name, o.rivals = o.infer(), count
	}
	return o.name
}

func (o *Opening) infer() string {
	calls := o.calls()
	if len(calls) == 0 {
		return ""
	}
	parts := make([]bool, len(calls))
	for _, value := range openings.byStack.Range {
		other := value.(*Opening)
		if other.of != o.of {
			continue
		}
		if i := parting(calls, other.calls()); i >= 0 {
			parts[i] = true
		}
	}
	name := callsite.Short(calls[0].Function)
	for i, f := range calls {
		if parts[i] {
			name += "@" + path.Base(f.File) + ":" + strconv.Itoa(f.Line)
		}
	}
	return name
}

// calls returns the call that is to answer for the pool, and the program's own that led to it.
func (o *Opening) calls() (calls []callsite.Frame) {
	for i, f := range o.stack.Culprit() {
		if i == 0 || f.InMainModule() {
			calls = append(calls, f)
		}
	}
	return calls
}

// parting returns the first of the calls that differs from a rival's in the same function, or -1.
func parting(calls, rival []callsite.Frame) int {
	if len(rival) == 0 || rival[0].Function != calls[0].Function {
		return -1
	}
	for i := range min(len(calls), len(rival)) {
		if siteOf(calls[i]) != siteOf(rival[i]) {
			return i
		}
	}
	return -1
}
