package gate

import (
	"context"
	"sync"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// A semaphore's permits are given back by their number, with nothing to say which they were. So its
// gate provides the holds, which are called counted, and finds them by goroutine. Such a gate must have
// no other holds.
//
// A release is taken to end the caller's own latest holds, or else the only hold of the goroutine that
// started the caller. Failing those it is unmatched. It then ends the oldest holder's, to keep the
// count right, but it may really have ended anybody's. So all holds of that moment become unnamed: they
// are still blamed by their stacks, but no longer by goroutine or request. If their stacks differ,
// even those are uncertain, and the holds are not blamed at all.

var idleHolds = sync.Pool{New: func() any { return new(Hold) }}

// UnobservedMutex is for a patched package, in which "sync" means the stand-in.
type UnobservedMutex = sync.Mutex

// Stack is where a semaphore's method was called.
type Stack = callsite.Stack

// Here fills in the caller's stack. A method asks for it as it begins, so that a caller's holds have
// one stack by whichever way the method returns.
func Here(at *Stack) { at.Capture() }

// TookCounted is Took for permits that go back to GaveBackCounted. g may be nil.
func (g *Gate) TookCounted(ctx context.Context, n int64, at *Stack) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	if observer, me := listener(); observer != nil && g != nil && n > 0 {
		h := idleHolds.Get().(*Hold)
		h.begin(g, me, n, requestOf(ctx, observer, me))
		h.stack = *at
		g.add(h, true)
	}
}

// GaveBackCounted comes just before n permits are free for others. g may be nil.
func (g *Gate) GaveBackCounted(n int64) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	me := runtimelink.Goroutine()
	for g != nil && n > 0 {
		var r *release
		g.mu.Lock()
		r, n = g.giveBackOne(me, n)
		g.mu.Unlock()
		r.report()
	}
}

// giveBackOne takes up to n permits from one hold, and returns how many are left to take.
func (g *Gate) giveBackOne(goroutine, n int64) (r *release, left int64) {
	if g.oldest == nil {
		return g.describeRelease(nil, n), 0
	}
	h := g.byTaker.latest(goroutine)
	matched := h != nil
	if !matched {
		h, matched = g.creatorsHold()
	}
	if !matched {
		g.unnameAll()
		g.unnamedUncertain = g.unnamedDiffer
		h = g.byTaker.latest(g.oldest.goroutine)
	}
	taken := min(n, h.count)
	r = g.describeRelease(h, taken)
	if !matched && r != nil && r.event.Usage != nil {
		e := &r.event
		e.Goroutine = goroutine
		e.Site = 0
		e.Span = nil
		e.Usage.Anonymous = true
		if g.unnamedUncertain {
			e.Stack = nil
		}
	}
	g.popCounted(h, taken)
	return r, n - taken
}

// creatorsHold returns the hold of the goroutine that started the caller, if there is no doubt which
// that is. It is how a pool such as pgx's gives back the permit of a connection that it closes.
func (g *Gate) creatorsHold() (h *Hold, sure bool) {
	h = g.byTaker.latest(runtimelink.Creator())
	return h, h != nil && h.earlier == nil && !h.unnamed
}

// unnameAll makes every hold unnamed, and notes whether their stacks differ. They often do not, as when
// one loop takes permits and hands them to workers.
func (g *Gate) unnameAll() {
	if g.firstNamed == g.oldest { // none is left of those that were unnamed before
		g.unnamedDiffer = false
		g.unnamedUncertain = false
	}
	for ; g.firstNamed != nil; g.firstNamed = g.firstNamed.next {
		g.firstNamed.unnamed = true
		if g.firstNamed.stack != g.oldest.stack {
			g.unnamedDiffer = true
		}
	}
}

// popCounted takes n permits from a goroutine's latest hold, which has at least so many.
func (g *Gate) popCounted(h *Hold, n int64) {
	g.reduce(h, n)
	if h.count > 0 {
		return
	}
	g.byTaker.pop(h)
	h.recycle()
}

func (h *Hold) recycle() {
	h.gate = nil
	h.earlier = nil
	h.nextTaker = nil
	h.unnamed = false
	idleHolds.Put(h)
}
