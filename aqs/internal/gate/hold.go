package gate

import (
	"context"
	"reflect"

	"github.com/lockspan/lockspan/aqs/internal/report"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Hold is permits that one call took. It is nil if nobody listened.
type Hold struct {
	gate      *Gate
	goroutine int64
	site      callsite.Mark // has only a tick
	span      probe.Span
	stack     callsite.Stack

	// Guarded by the gate's mutex.
	count      int64 // 0 once it is over
	doubts     int   // the gate's when it began; if that has changed, it may be another's
	prev, next *Hold
	earlier    *Hold // of its goroutine, in byTaker
}

func (g *Gate) newHold(ctx context.Context, n int64) *Hold {
	observer, me := listener()
	if observer == nil || n <= 0 {
		return nil
	}
	return &Hold{gate: g, goroutine: me, site: callsite.Mark(0).By(me), span: requestOf(ctx, observer, me), count: n}
}

// Took is for a goroutine that has got n permits, which any may give back. ctx may be nil.
func (g *Gate) Took(ctx context.Context, n int64) *Hold {
	h := g.newHold(ctx, n)
	if h != nil {
		h.stack.Capture()
		g.add(h, false)
	}
	return h
}

// Runs is Took for a goroutine that was started to run a function, which is named as the holder.
func (g *Gate) Runs(function any) *Hold {
	h := g.newHold(nil, 1) //nolint:staticcheck // there is no context
	if h != nil {
		h.stack[0] = reflect.ValueOf(function).Pointer() + 1 // as if a call returned there
		g.add(h, false)
	}
	return h
}

// TookCounted is Took for permits that are given back by their number, to GaveBackCounted.
func (g *Gate) TookCounted(ctx context.Context, n int64) {
	if h := g.newHold(ctx, n); h != nil {
		h.stack.Capture()
		g.add(h, true)
	}
}

func (g *Gate) add(h *Hold, counted bool) {
	g.mu.Lock()
	h.prev, h.doubts = g.latest, g.doubts
	if g.latest == nil {
		g.oldest = h
	} else {
		g.latest.next = h
	}
	g.latest = h
	g.inUse.Add(h.count)
	if counted {
		if g.byTaker == nil {
			g.byTaker = make(map[int64]*Hold)
		}
		h.earlier, g.byTaker[h.goroutine] = g.byTaker[h.goroutine], h
	}
	e := probe.Event{Lock: g.lock, Since: g.since, Goroutine: h.goroutine, Count: h.count, Depth: 1, Shared: true, OK: true}
	g.mu.Unlock()
	if to := report.Everybody(); e.Since != 0 && to.Listening() { // or it would be blamed for the time before
		e.At = clock.Now()
		to.Observe(probe.TryAcquire|probe.Acquired, &e)
	}
}

// reduce takes up to n permits from h, and returns how many are left to take.
func (g *Gate) reduce(h *Hold, n int64) int64 {
	taken := min(n, h.count)
	h.count -= taken
	g.inUse.Add(-taken)
	if taken == 0 || h.count > 0 {
		return n - taken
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
	h.prev, h.next, h.earlier = nil, nil, nil
	return n - taken
}

// GaveBack comes just before the permits are free for another. Later calls do nothing.
func (h *Hold) GaveBack() {
	if h == nil {
		return
	}
	g := h.gate
	g.mu.Lock()
	n := h.count
	g.reduce(h, n)
	g.unlockAfterRelease(h, n)
}

// GaveBackCounted ends the caller's latest holds. If it has too few, it ends the oldest, and
// nobody can tell whose those really were: the holds of this moment are no longer named.
func (g *Gate) GaveBackCounted(n int64) {
	if g.inUse.Load() == 0 {
		return
	}
	me, left := runtimelink.Goroutine(), n
	g.mu.Lock()
	own := g.byTaker[me]
	for h := own; h != nil && left > 0; h = g.byTaker[me] {
		left = g.reduceCounted(h, left)
	}
	if left > 0 {
		g.doubts++
	}
	for left > 0 && g.oldest != nil {
		left = g.reduceCounted(g.byTaker[g.oldest.goroutine], left)
	}
	g.unlockAfterRelease(own, n)
}

// reduceCounted is reduce for a goroutine's latest hold.
func (g *Gate) reduceCounted(h *Hold, n int64) (left int64) {
	earlier := h.earlier
	left = g.reduce(h, n)
	switch {
	case h.count > 0:
	case earlier == nil:
		delete(g.byTaker, h.goroutine)
	default:
		g.byTaker[h.goroutine] = earlier
	}
	return left
}

// unlockAfterRelease reports a release of n permits, if somebody has waited for it. The
// caller is blamed if h is nil.
func (g *Gate) unlockAfterRelease(h *Hold, n int64) {
	if g.since == 0 || n <= 0 {
		g.mu.Unlock()
		return
	}
	e := probe.Event{Lock: g.lock, At: clock.Now(), Since: g.since, Goroutine: runtimelink.Goroutine(), Count: n, MaxDepth: 1, Shared: true}
	g.since = e.At
	if g.waiting == 0 {
		g.since = 0
	}
	g.mu.Unlock()
	if h != nil {
		e.Goroutine, e.Site, e.Span, e.Stack = h.goroutine, h.site, h.span, &h.stack
	}
	if to := report.Everybody(); to.Listening() {
		to.Observe(probe.Released, &e)
	}
}
