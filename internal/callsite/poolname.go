package callsite

import (
	"slices"
	"sync"
	"sync/atomic"
)

// PoolOrigin is a pool's origin: the stack from which it was made. A lock is named after the code that
// uses it, but all pools are used through the same code of a library, so a pool is named after this.
// Pools that were made from one stack share the value. nil stands for an unknown origin.
type PoolOrigin struct {
	stack    Stack
	poolType string

	// These cache the name, and are guarded by poolOrigins.naming.
	name       string
	namedAmong int // how many origins there were then; one more may call for a longer name
}

// maxPoolOrigins bounds the stacks that are kept. Later ones are unknown.
const maxPoolOrigins = 1024

var poolOrigins struct {
	byStack sync.Map // from Stack to *PoolOrigin
	count   atomic.Int32
	naming  sync.Mutex // never taken by the program's goroutines
}

// CapturePoolOrigin returns the origin of a pool of the given type that the caller is making, or nil.
func CapturePoolOrigin(poolType string) *PoolOrigin {
	var stack Stack
	stack.Capture()
	if o, ok := poolOrigins.byStack.Load(stack); ok {
		return o.(*PoolOrigin)
	}
	if poolOrigins.count.Load() >= maxPoolOrigins {
		return nil
	}
	o, loaded := poolOrigins.byStack.LoadOrStore(stack, &PoolOrigin{stack: stack, poolType: poolType})
	if !loaded {
		poolOrigins.count.Add(1)
	}
	return o.(*PoolOrigin)
}

// ByDependency reports whether a library made the pool, at the request of the program's own code.
func (o *PoolOrigin) ByDependency() bool {
	if o == nil {
		return false
	}
	frames := o.stack.Frames()
	if len(frames) == 0 || frames[0].InMainModule() {
		return false
	}
	return slices.ContainsFunc(frames, Frame.InMainModule)
}

// String returns the program's function that opened the pool, or "". If that function opens other
// pools of the type too, the lines at which their stacks diverge are added, as in
// shop.openStore@main.go:31.
func (o *PoolOrigin) String() string {
	if o == nil {
		return ""
	}
	poolOrigins.naming.Lock()
	defer poolOrigins.naming.Unlock()
	if count := int(poolOrigins.count.Load()); count != o.namedAmong {
		o.name = o.inferName()
		o.namedAmong = count
	}
	return o.name
}

func (o *PoolOrigin) inferName() string {
	calls := o.calls()
	if len(calls) == 0 {
		return ""
	}
	distinguishes := make([]bool, len(calls)) // whether each call tells o from some other origin
	for _, value := range poolOrigins.byStack.Range {
		other := value.(*PoolOrigin)
		if other.poolType != o.poolType {
			continue
		}
		if i := firstDifference(calls, other.calls()); i >= 0 {
			distinguishes[i] = true
		}
	}
	name := Short(calls[0].Function)
	for i, f := range calls {
		if distinguishes[i] {
			name += lineOf(f).suffix()
		}
	}
	return name
}

// calls returns the call that the pool is named after, and those of the program's own that led to it.
func (o *PoolOrigin) calls() (calls []Frame) {
	for i, f := range o.stack.Culprit() {
		if i == 0 || f.InMainModule() {
			calls = append(calls, f)
		}
	}
	return calls
}

// firstDifference returns the index of the first of calls that is at another line than in others.
// It returns -1 if there is none, or if the two begin in different functions, and so already have
// different names.
func firstDifference(calls, others []Frame) int {
	if len(others) == 0 || others[0].Function != calls[0].Function {
		return -1
	}
	for i := range min(len(calls), len(others)) {
		if lineOf(calls[i]) != lineOf(others[i]) {
			return i
		}
	}
	return -1
}
