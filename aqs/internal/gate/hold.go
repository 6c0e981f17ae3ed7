package gate

import (
	"context"
	"reflect"
	"sync/atomic"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Hold is permits that one call took. The caller provides it, as a part of the connection or
// the like, and may use it again once it is given back. So the observer gets only copies.
type Hold struct {
	// Fixed while it is in its gate's list.
	gate      *Gate // nil if nobody has ever listened
	goroutine int64
	site      callsite.Packed // has only the request number
	span      probe.Span
	stack     callsite.Stack

	handed atomic.Bool // a goroutine other than its own has used it

	// Guarded by the gate's mutex.
	count      int64   // 0 once it is over
	from       reading // the meter when it was first waited for
	prev, next *Hold
	earlier    *Hold // the counted hold that its goroutine took before it
	nextTaker  *Hold // the next in its bucket of the gate's byTaker
	unnamed    bool  // it is before the gate's firstNamed
}

func (h *Hold) begin(g *Gate, goroutine, n int64, span probe.Span) {
	h.gate = g
	h.goroutine = goroutine
	h.site = callsite.Packed(0).WithRequestSeq(goroutine)
	h.span = span
	h.count = n
	if h.handed.Load() { // a load is much cheaper than a store
		h.handed.Store(false)
	}
}

func (h *Hold) holder() probe.Holder {
	return probe.Holder{
		Goroutine: h.goroutine,
		Site:      h.site,
		Span:      h.span,
		Shared:    true,
		Count:     h.count,
		Handed:    h.handed.Load(),
	}
}

// Took is for a goroutine that has got n permits, which any may give back. ctx may be nil.
func (g *Gate) Took(ctx context.Context, n int64, h *Hold) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	if observer, me := listener(); observer != nil && n > 0 {
		h.begin(g, me, n, requestOf(ctx, observer, me))
		h.stack.Capture()
		g.add(h, false)
	}
}

// TookAt is Took for one permit, by a call whose stack [Here] has filled in.
func (g *Gate) TookAt(ctx context.Context, h *Hold, at *Stack) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	if observer, me := listener(); observer != nil {
		h.begin(g, me, 1, requestOf(ctx, observer, me))
		h.stack = *at
		g.add(h, false)
	}
}

// Runs is Took for a goroutine that was started to run a function, which is named as the holder.
func (g *Gate) Runs(function any, h *Hold) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	if observer, me := listener(); observer != nil {
		h.begin(g, me, 1, observer.Request(me))
		h.stack = callsite.Stack{reflect.ValueOf(function).Pointer() + 1} // as if a call returned there
		g.add(h, false)
	}
}

// add puts h in the gate's list, and also in byTaker if it is counted.
func (g *Gate) add(h *Hold, counted bool) {
	g.mu.Lock()
	if g.meter.waiting > 0 {
		g.advanceMeter()
		h.from = g.meter.read()
		h.from.exact = true
	}
	g.link(h)
	if counted {
		g.byTaker.push(h)
	}
	if g.byTaker.holds > maxCounted {
		g.mergeByStack()
	}
	g.mu.Unlock()
}

func (g *Gate) link(h *Hold) {
	h.prev = g.latest
	if g.latest == nil {
		g.oldest = h
	} else {
		g.latest.next = h
	}
	if g.firstNamed == nil {
		g.firstNamed = h
	}
	g.latest = h
	g.inUse += h.count
}

// reduce takes n permits from h, which has at least so many.
func (g *Gate) reduce(h *Hold, n int64) {
	h.count -= n
	g.inUse -= n
	if h.count == 0 {
		g.unlink(h)
	}
}

func (g *Gate) unlink(h *Hold) {
	if g.firstNamed == h {
		g.firstNamed = h.next
	}
	if h.prev == nil {
		g.oldest = h.next
	} else {
		h.prev.next = h.next
	}
	if h.next == nil {
		g.latest = h.prev
	} else {
		h.next.prev = h.prev
	}
	h.prev, h.next = nil, nil
	h.span = nil
	h.from.at = 0
}

// Used is for a goroutine that uses what h stands for, before that is given back.
func (h *Hold) Used() {
	runtimelink.Enter()
	defer runtimelink.Leave()
	if h.goroutine != runtimelink.Goroutine() {
		h.handed.Store(true)
	}
}

// GaveBack comes just before the permits are free for another. Later calls do nothing.
func (h *Hold) GaveBack() {
	runtimelink.Enter()
	defer runtimelink.Leave()
	g := h.gate
	if g == nil {
		return
	}
	var r *release
	g.mu.Lock()
	if h.count > 0 {
		r = g.describeRelease(h, h.count)
		g.reduce(h, h.count)
	}
	g.mu.Unlock()
	r.report()
}
