package trace_test

import (
	"cmp"
	"context"
	"slices"
	"testing"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/trace"
)

// newBareWorker returns a worker that is in no request.
func newBareWorker(t *testing.T) *worker {
	w := newWorker(t)
	w.do(func() { w.span.End() })
	return w
}

// waitsByLock returns the waits in the order that their locks were first used.
func waitsByLock(r *rig) []*trace.Wait {
	return slices.SortedFunc(slices.Values(all[*trace.Wait](r)), func(a, b *trace.Wait) int { return cmp.Compare(a.Lock.ID, b.Lock.ID) })
}

func TestPlainLockLandsUnderTheInnermostOpenSpan(t *testing.T) {
	r := observe(t, trace.Config{})
	holder, waiter := newWorker(t), newWorker(t)
	var inner oteltrace.Span
	waiter.do(func() {
		var ctx context.Context
		ctx, inner = tracer.Start(waiter.ctx, "inner")
		_, ended := tracer.Start(ctx, "ended")
		ended.End()
	})
	contend(new(aqs.Mutex), holder, waiter)
	under(t, r.waitOf(waiter).Actor, inner)
}

func TestExplicitContextWinsOverTheGoroutinesSpan(t *testing.T) {
	r := observe(t, trace.Config{})
	var mu aqs.Mutex
	other, waiter := newWorker(t), newWorker(t)
	mu.Lock()
	waiter.block(func() { _ = mu.LockContext(other.ctx) })
	mu.Unlock()
	waiter.finish()
	under(t, r.waitOf(waiter).Actor, other.span)
}

func TestContextWithoutASpanFallsBackToTheGoroutines(t *testing.T) {
	r := observe(t, trace.Config{})
	var mu aqs.Mutex
	waiter := newWorker(t)
	mu.Lock()
	waiter.block(func() { _ = mu.LockContext(context.Background()) })
	mu.Unlock()
	waiter.finish()
	waiter.is(r.waitOf(waiter).Actor)
}

func TestChildGoroutineIsTracedOnlyWhileBound(t *testing.T) {
	r := observe(t, trace.Config{})
	parent, child := newWorker(t), newBareWorker(t)
	child.do(func() {
		timeOut(new(aqs.Mutex))
		unbind := trace.Bind(parent.ctx)
		timeOut(new(aqs.Mutex))
		unbind()
		timeOut(new(aqs.Mutex))
	})

	waits := waitsByLock(r)
	equal(t, "waits", len(waits), 3)
	equal(t, "a request before Bind", waits[0].Request.IsValid(), false)
	under(t, waits[1].Actor, parent.span)
	equal(t, "a request after unbind", waits[2].Request.IsValid(), false)
}

func TestBindRefusesANilContext(t *testing.T) {
	defer func() { equal(t, "panic", recover(), "trace: Bind with a nil context") }()
	var missing context.Context
	trace.Bind(missing)
}

func TestHolderInAChildGoroutineIsKnownThroughLockContext(t *testing.T) {
	atBothDetails(t, func(t *testing.T) {
		r := observe(t, trace.Config{})
		var mu aqs.Mutex
		parent, child, waiter := newWorker(t), newBareWorker(t), newWorker(t)
		child.do(func() { _ = mu.LockContext(parent.ctx) })
		waiter.block(func() { visit(&mu) })
		under(t, only(t, only(t, r.Contended()).Holders).Actor, parent.span)
		child.do(mu.Unlock)
		waiter.finish()

		under(t, blameOf(t, r.waitOf(waiter), child).Actor, parent.span)
		under(t, r.holdOf(child).Actor, parent.span)
	})
}

func TestWaitKeepsTheRequestThatItBeganInThoughThatHasEnded(t *testing.T) {
	r := observe(t, trace.Config{})
	var mu aqs.Mutex
	waiter := newWorker(t)
	mu.Lock()
	waiter.block(func() { visit(&mu) })
	waiter.span.End()
	mu.Unlock()
	waiter.finish()
	under(t, r.waitOf(waiter).Actor, waiter.span)
}

func TestSpanThatIsNeverEndedDoesNotClaimLaterRequests(t *testing.T) {
	r := observe(t, trace.Config{})
	w := newWorker(t)
	var next oteltrace.Span
	w.do(func() {
		_, next = tracer.Start(context.Background(), "next request")
		timeOut(new(aqs.Mutex))
		next.End()
		timeOut(new(aqs.Mutex))
	})

	waits := waitsByLock(r)
	equal(t, "waits", len(waits), 2)
	under(t, waits[0].Actor, next)
	equal(t, "a request once the next has ended", waits[1].Request.IsValid(), false)
}

func TestLeakedLockIsNotBlamedOnTheGoroutinesNextRequest(t *testing.T) {
	r := observe(t, trace.Config{})
	var mu aqs.Mutex
	holder, waiter := newWorker(t), newWorker(t)
	holder.do(mu.Lock)
	giveUp := waiter.blockUntilCancelled(mu.LockContext)
	holder.do(func() {
		holder.span.End()
		tracer.Start(context.Background(), "next request")
	})
	giveUp()
	equal(t, "the holder has a request", blameOf(t, r.waitOf(waiter), holder).Request.IsValid(), false)
}
