package trace_test

import (
	"context"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/trace"
)

// handle leaks the lock unless proceed returns true.
func handle(l sync.Locker, proceed func() bool) {
	l.Lock()
	if runtime.Gosched(); !proceed() {
		return
	}
	l.Unlock()
}

func TestStallNamesTheFunctionThatLeakedAndNoLaterRequest(t *testing.T) {
	for name, proceed := range map[string]func() bool{
		"early return":    func() bool { return false },
		"recovered panic": func() bool { panic("bad input") },
	} {
		for _, mode := range []aqs.Mode{aqs.Exclusive, aqs.Shared} {
			t.Run(name+"/"+mode.String(), func(t *testing.T) {
				r := observe(t, trace.Config{StallAfter: stallAfter})
				var rw aqs.RWMutex
				connection, waiter := newWorker(t), newWorker(t)
				connection.do(func() {
					defer func() { _ = recover() }()
					defer connection.span.End()
					handle(map[aqs.Mode]sync.Locker{aqs.Exclusive: &rw, aqs.Shared: rw.RLocker()}[mode], proceed)
				})
				connection.do(func() { _, connection.span = tracer.Start(context.Background(), "innocent") })
				giveUp := waiter.blockUntilCancelled(rw.LockContext)
				h := only(t, atLeast[*trace.Stall](r, 1)[0].Holders)
				giveUp()

				calledFrom(t, h.Stack, "handle")
				equal(t, "mode", h.Mode, mode)
				equal(t, "leaked", h.Leaked, true)
				equal(t, "has a request", h.Request.IsValid(), false)
				equal(t, "what its goroutine does now", h.Status, "")
				b := only(t, r.waitOf(waiter).Blame)
				calledFrom(t, b.Stack, "handle")
				equal(t, "the blame has a request", b.Request.IsValid(), false)
			})
		}
	}
}

func TestWaitOfALaterRequestIsNotTheCauseOfALeak(t *testing.T) {
	r := observe(t, trace.Config{StallAfter: stallAfter})
	leaked, other := named("leaked"), named("other")
	connection, waiter := newWorker(t), newWorker(t)
	other.Lock()
	defer other.Unlock()
	connection.do(func() {
		if leaked.LockContext(connection.ctx) == nil {
			connection.span.End()
		}
	})
	guilty := connection.span
	connection.do(func() { connection.ctx, connection.span = tracer.Start(context.Background(), "innocent") })
	defer waiter.blockUntilCancelled(leaked.LockContext)()
	defer connection.blockUntilCancelled(other.LockContext)()

	stalls := make(map[string]*trace.Stall)
	eventually(t, "each lock has a stall of its own, and the leak is seen", func() bool {
		for _, s := range soFar[*trace.Stall](r) {
			stalls[s.Lock.Name] = s
		}
		return len(stalls) == 2 && stalls["leaked"].Holders[0].Leaked
	})
	h := only(t, stalls["leaked"].Holders)
	under(t, h.Actor, guilty)
	equal(t, "what its goroutine does now", h.Status, "")
	equal(t, "what it waits for", h.Blocked, nil)
}

func TestContextOfALaterReadIsNotThatOfALeakedOne(t *testing.T) {
	r := observe(t, trace.Config{})
	var rw aqs.RWMutex
	connection := newWorker(t)
	connection.do(func() {
		enter(rw.RLocker())
		connection.span.End()
		connection.ctx, connection.span = tracer.Start(context.Background(), "innocent")
		_ = rw.RLockContext(connection.ctx)
	})
	defer newWorker(t).blockUntilCancelled(rw.LockContext)()

	h := only(t, r.Contended()[0].Holders)
	calledFrom(t, h.Stack, "enter")
	equal(t, "has a request", h.Request.IsValid(), false)
}

// It must hold on platforms whose holds have no tag too, as with the purego build tag.
func TestLeakIsNoLaterRequestsOnAnyPlatform(t *testing.T) {
	r := observe(t, trace.Config{StallAfter: stallAfter})
	var mu aqs.Mutex
	connection, waiter := newWorker(t), newWorker(t)
	connection.do(func() {
		handle(&mu, func() bool { return false })
		connection.span.End()
		_, connection.span = tracer.Start(context.Background(), "innocent")
	})
	giveUp := waiter.blockUntilCancelled(mu.LockContext)
	equal(t, "a request on the page", only(t, r.Contended()[0].Holders).Request.IsValid(), false)
	equal(t, "a request in the stall", only(t, atLeast[*trace.Stall](r, 1)[0].Holders).Request.IsValid(), false)
	giveUp()
	equal(t, "a request in the blame", only(t, r.waitOf(waiter).Blame).Request.IsValid(), false)
}

func TestLongHoldIsNoLeak(t *testing.T) {
	r := observe(t, trace.Config{StallAfter: stallAfter})
	var mu aqs.Mutex
	var once sync.Once
	holder, waiter, resume := newWorker(t), newWorker(t), make(chan struct{})
	holder.steps <- func() { handle(&mu, func() bool { once.Do(func() { hang(resume) }); return true }) }
	eventually(t, "the holder hangs", func() bool { return inDump("goroutine %d [chan receive]", holder.id) && mu.Inspect().Locked })
	giveUp := waiter.blockUntilCancelled(mu.LockContext)
	h := only(t, atLeast[*trace.Stall](r, 1)[0].Holders)
	giveUp()
	close(resume)
	holder.finish()

	holder.is(h.Actor)
	calledFrom(t, h.Stack, "handle")
	equal(t, "leaked", h.Leaked, false)
	equal(t, "its stack shows the Once", slices.ContainsFunc(h.Now, func(s trace.Site) bool { return strings.HasPrefix(s.Function, "sync.(*Once)") }), true)
}

func TestHoldThatOutlastsEachOfItsWaitersIsAStall(t *testing.T) {
	const limit = 300 * time.Millisecond
	for name, between := range map[string]func(*aqs.RWMutex){
		"a writer":              nil,
		"a reader among others": func(rw *aqs.RWMutex) { visit(rw.RLocker()) },
	} {
		t.Run(name, func(t *testing.T) {
			r := observe(t, trace.Config{StallAfter: limit})
			var rw aqs.RWMutex
			l := rw.RLocker()
			if between == nil {
				l, between = &rw, func(*aqs.RWMutex) {}
			}
			holder, resume := newWorker(t), make(chan struct{})
			holder.steps <- func() { handle(l, func() bool { hang(resume); return true }) }
			defer holder.finish()
			defer close(resume)
			eventually(t, "it is held", func() bool { return rw.Inspect().Locked })
			eventually(t, "there is a stall", func() bool {
				rw.TryLockFor(time.Nanosecond) // too brief for the watchdog ever to find a waiter
				between(&rw)
				time.Sleep(pause)
				return len(soFar[*trace.Stall](r)) > 0
			})

			s := soFar[*trace.Stall](r)[0]
			noLess(t, "held", s.Held, limit)
			equal(t, "some gave up", s.GaveUp > 0, true)
			holder.is(only(t, s.Holders).Actor)
			calledFrom(t, s.Holders[0].Now, "hang")
		})
	}
}

func TestStallGroupsItsWaitersByStack(t *testing.T) {
	r := observe(t, trace.Config{StallAfter: stallAfter})
	var mu aqs.Mutex
	mu.Lock()
	for i, w := range newWorkers(t, 30) {
		defer w.finish()
		if i%3 == 0 {
			w.block(func() { enter(&mu); mu.Unlock() })
		} else {
			w.block(func() { visit(&mu) })
		}
	}
	groups := r.Contended()[0].Groups
	mu.Unlock()

	equal(t, "groups", len(groups), 2)
	equal(t, "sizes", [2]int{groups[0].Size, groups[1].Size}, [2]int{20, 10})
	calledFrom(t, groups[0].Stack, "visit")
	calledFrom(t, groups[1].Stack, "enter")
}

func TestWaitOfASleeperFromBeforeStartIsSeenOnceItIsMoved(t *testing.T) {
	var mu aqs.Mutex
	c := aqs.NewCond(&mu)
	sleeper := asleepOn(t, c, &mu)
	r := observe(t, trace.Config{StallAfter: stallAfter})
	mu.Lock()
	c.Signal()
	w := only(t, atLeast[*trace.Stall](r, 1)[0].Waiters)
	mu.Unlock()
	sleeper.finish()
	calledFrom(t, w.Stack, "sleepOn")
	sleeper.is(r.waitOf(sleeper).Actor)
}
