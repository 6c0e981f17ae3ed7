package aqs

import (
	"context"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/goroutine"
)

// This file decides which operations reach hooks, and builds their events.

func (c *core) newEvent(ctx context.Context, p policy, a attempt, detail Detail) Event {
	return Event{
		Lock: c.identify(p.kind()), Goroutine: a.goroutine, Count: a.count, Mode: a.mode,
		Context: ctx, Detail: detail, at: clock.Now(), core: c, policy: p,
	}
}

// markHold arranges for the release of a hold that has just begun to know
// what its acquire knew.
func (c *core) markHold(ctx context.Context, p policy, a attempt, detail Detail) {
	if detail == DetailAll {
		c.setFlag(verbose)
	}
	if ctx != nil && p.kind() != KindLatch && p.depth(a) == 1 {
		holdContexts.put(ctx, c, a.goroutine)
		c.setFlag(noted)
	}
}

func (c *core) reportUnqueued(hooks *hookSet, p policy, r *request, ok bool) {
	detail := c.detail()
	if detail == DetailOff {
		return
	}
	if ok {
		c.markHold(r.ctx, p, r.attempt, detail)
	}
	// Without this event, a shared holder that came late would be blamed for
	// the whole of a sleeper's wait.
	overtook := ok && r.mode == Shared && c.word.Load()&wakeAny != 0 && p.kind() != KindLatch
	if detail != DetailAll && !overtook {
		return
	}
	e := c.newEvent(r.ctx, p, r.attempt, detail)
	e.OK, e.Try = ok, !r.mayWait()
	if !ok {
		hooks.fire(r.goroutine, &e, onTryAcquire)
		return
	}
	e.Depth = p.depth(r.attempt)
	hooks.fire(r.goroutine, &e, onTryAcquire, onAcquired)
}

func (c *core) reportReleased(p policy, r release) {
	me, holder := goroutine.ID(), int64(0)
	if r.mode == Exclusive {
		holder = holderOf(r.seen)
	}
	var ctx context.Context
	if r.seen&noted != 0 && r.depth == 0 {
		if holder != 0 {
			ctx = holdContexts.take(c, holder)
		} else {
			ctx = holdContexts.take(c, me)
		}
	}
	if r.idle {
		c.settle(r.seen)
	}
	hooks, detail := installed.Load(), DetailAll
	if r.seen&verbose == 0 {
		if detail = min(c.detail(), DetailContention); r.seen&wakeAny == 0 || r.depth > 0 {
			return
		}
	}
	if hooks == nil || detail == DetailOff {
		return
	}
	e := c.newEvent(ctx, p, attempt{goroutine: me, count: r.count, mode: r.mode}, detail)
	e.Holder, e.Depth, e.MaxDepth = holder, r.depth, r.maxDepth
	hooks.fire(me, &e, onReleased)
}

// settle clears the flags that only concerned holds that have all ended.
func (c *core) settle(seen uint64) {
	if seen&verbose != 0 {
		c.quieten()
	}
	if w := c.word.Load(); w&(holderBits|noted) == noted {
		c.word.CompareAndSwap(w, w&^noted)
	}
}

// hooksFor returns the hooks that will follow a wait that caller, the running
// goroutine, is about to begin.
func (c *core) hooksFor(caller int64) (*hookSet, Detail) {
	hooks := installed.Load()
	if hooks == nil {
		return nil, DetailOff
	}
	detail := c.detail()
	if detail == DetailOff || inHook.has(caller) {
		return nil, DetailOff
	}
	return hooks, detail
}

// follow fixes the hooks of w's wait. It runs on the waiter's own goroutine.
func (w *waiter) follow(r *request) {
	var detail Detail
	if w.hooks, detail = w.core.hooksFor(w.node.goroutine); w.hooks != nil {
		w.node.observed = true
		w.event = w.core.newEvent(w.ctx, w.policy, w.node.attempt, detail)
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
	if w.hooks == nil {
		return
	}
	w.core.markHold(w.ctx, w.policy, w.node.attempt, w.event.Detail)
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
