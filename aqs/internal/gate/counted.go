package gate

import (
	"context"
	"sync"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// A semaphore's permits are given back by their number, with nothing to say which they were. So
// its gate provides the holds, and finds them by goroutine. It must have no others.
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

// GaveBackCounted ends the caller's latest holds, or its creator's only one. Failing those, it ends
// the oldest holder's, and nobody can tell whose they really were: the holds of this moment are no longer named.
// g may be nil.
func (g *Gate) GaveBackCounted(n int64) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	me := runtimelink.Goroutine()
	for g != nil && n > 0 {
		var r *release
		g.mu.Lock()
		r, n = g.giveBackOne(me, n)
		g.mu.Unlock()
		r.tell()
	}
}

// giveBackOne takes up to n permits from one hold, and returns how many are left to take.
func (g *Gate) giveBackOne(goroutine, n int64) (r *release, left int64) {
	if g.oldest == nil {
		return g.release(nil, n), 0
	}
	h, own := g.byTaker[goroutine]
	if !own {
		h, own = g.creatorsHold()
	}
	if !own {
		g.dropNames()
		g.mixed = g.varied
		h = g.byTaker[g.oldest.goroutine]
	}
	taken := min(n, h.count)
	r = g.release(h, taken)
	if !own && r != nil && r.event.Usage != nil {
		e := &r.event
		e.Goroutine, e.Site, e.Span, e.Usage.Anonymous = goroutine, 0, nil, true
		if g.mixed {
			e.Stack = nil
		}
	}
	g.popCounted(h, taken)
	return r, n - taken
}

// creatorsHold returns the hold of the goroutine that started the caller, if there is no doubt which
// that is. It is how a pool such as pgx's gives back the permit of a connection that it closes.
func (g *Gate) creatorsHold() (h *Hold, sure bool) {
	h = g.byTaker[runtimelink.Creator()]
	return h, h != nil && h.earlier == nil && !h.unnamed
}

// dropNames keeps the stack if all holds have the same, as when one loop hands permits to workers.
func (g *Gate) dropNames() {
	if g.named == g.oldest {
		g.varied, g.mixed = false, false
	}
	for ; g.named != nil; g.named = g.named.next {
		g.named.unnamed = true
		g.varied = g.varied || g.named.stack != g.oldest.stack
	}
}

func (g *Gate) pushCounted(h *Hold) {
	if g.byTaker == nil {
		g.byTaker = make(map[int64]*Hold)
	}
	h.earlier = g.byTaker[h.goroutine]
	g.byTaker[h.goroutine] = h
	g.counted++
}

// popCounted takes n permits from a goroutine's latest hold, which has at least so many.
func (g *Gate) popCounted(h *Hold, n int64) {
	g.reduce(h, n)
	if h.count > 0 {
		return
	}
	if h.earlier == nil {
		delete(g.byTaker, h.goroutine)
	} else {
		g.byTaker[h.goroutine] = h.earlier
	}
	g.counted--
	h.recycle()
}

func (h *Hold) recycle() {
	h.gate, h.earlier, h.unnamed = nil, nil, false
	idleHolds.Put(h)
}
