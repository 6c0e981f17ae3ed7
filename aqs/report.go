package aqs

import (
	"cmp"
	"context"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/goroutine"
)

// This file decides which operations reach hooks, and builds their events.

func (c *core) newEvent(ctx context.Context, h *Handle, p policy, a attempt, detail Detail) Event {
	return Event{
		Lock: h.identify(p.kind()), Goroutine: a.goroutine, Count: a.count, Mode: a.mode,
		Context: ctx, Detail: detail, at: clock.Now(), core: c, policy: p,
	}
}

func (c *core) reportUnqueued(p policy, r *request, ok bool) {
	hooks, detail := c.side.Load().listeners()
	if ok {
		c.markHold(r.ctx, p, r.attempt, detail)
	}
	if hooks == nil {
		return
	}
	// Without this event, a shared holder that came late would be blamed for
	// the whole of a sleeper's wait.
	overtook := ok && r.mode == Shared && c.word.Load()&wakeAny != 0 && p.kind() != KindLatch
	if detail != DetailAll && !overtook {
		return
	}
	e := c.newEvent(r.ctx, c.handle(), p, r.attempt, detail)
	e.OK, e.Try = ok, !r.mayWait()
	if !ok {
		hooks.fire(r.goroutine, &e, onTryAcquire)
		return
	}
	e.Depth = p.depth(r.attempt)
	hooks.fire(r.goroutine, &e, onTryAcquire, onAcquired)
}

// reportReleased leaves the lock itself alone: its next holder may already have
// finished with it, and overwritten it.
func (c *core) reportReleased(p policy, r *release) {
	me, holder := goroutine.ID(), int64(0)
	if r.mode == Exclusive {
		holder = holderOf(r.seen)
	}
	var ctx context.Context
	if r.seen&noted != 0 && r.depth == 0 {
		ctx = holdContexts.take(c.holdKey(cmp.Or(holder, me), r.mode))
	}
	var hooks *hookSet
	var detail Detail
	switch {
	case r.handle == nil:
	case r.seen&verbose != 0:
		hooks, detail = installed.Load(), DetailAll
	case r.seen&wakeAny != 0 && r.depth == 0:
		hooks, _ = r.handle.listeners()
		detail = DetailContention
	}
	if hooks == nil {
		return
	}
	e := c.newEvent(ctx, r.handle, p, attempt{goroutine: me, count: r.count, mode: r.mode}, detail)
	e.Holder, e.Depth, e.MaxDepth = holder, r.depth, r.maxDepth
	hooks.fire(me, &e, onReleased)
}

// follow fixes the hooks of w's wait. It runs on the waiter's own goroutine.
func (w *waiter) follow(h *Handle, r *request) {
	if hooks, detail := h.listeners(); hooks != nil && !inHook.has(r.goroutine) {
		w.hooks, w.node.observed = hooks, true
		w.event = w.core.newEvent(w.ctx, h, w.policy, w.node.attempt, detail)
		w.event.Queued, w.event.node = true, w.node
		w.event.Cancellable = r.timed || r.ctx != nil && r.ctx.Done() != nil
	}
}

// report fires points on behalf of the waiter. Events in one burst of activity
// share a reading of the clock.
func (w *waiter) report(points ...hookPoint) {
	if w.hooks != nil {
		w.hooks.fire(w.node.goroutine, &w.event, points...)
	}
}

// reportFor is report on caller, a goroutine that signals a Cond. It fires even
// if caller is inside a hook, because the rest of the wait will be reported.
func (w *waiter) reportFor(caller int64, points ...hookPoint) {
	if w.hooks == nil {
		return
	}
	w.event.at = clock.Now()
	if inHook.has(caller) {
		w.hooks.call(&w.event, points)
	} else {
		w.hooks.fire(caller, &w.event, points...)
	}
}

func (w *waiter) reportUnpark() {
	if w.hooks == nil {
		return
	}
	w.event.at = max(w.event.at, clock.Instant(w.node.unparkedAt.Load()))
	w.report(onUnpark)
	w.event.at = clock.Now()
}

func (w *waiter) reportAcquired() {
	w.core.markHold(w.ctx, w.policy, w.node.attempt, cmp.Or(w.event.Detail, DetailOff))
	if w.hooks == nil {
		return
	}
	w.event.OK, w.event.Depth = true, w.policy.depth(w.node.attempt)
	w.reportEnd(onTryAcquire, onAcquired)
}

// reportResumed ends a signalled wait on a Cond.
func (w *waiter) reportResumed() {
	if w.hooks == nil {
		return
	}
	w.event.at, w.event.OK = clock.Now(), true
	w.reportEnd(onAcquired)
}

func (w *waiter) reportCancelled(cause error) {
	if w.hooks == nil {
		return
	}
	w.event.at, w.event.Err = clock.Now(), cause
	w.reportEnd(onCancelAcquire)
}

func (w *waiter) reportEnd(points ...hookPoint) {
	w.report(points...)
	w.node.locals.first.Store(nil) // the node stays in the queue as head or tail
}
