package trace_test

import (
	"bytes"
	"context"
	"fmt"
	"runtime"
	"testing"
	"time"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/follow"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace"
)

const stallAfter = 50 * time.Millisecond

func hang(until chan struct{}) { <-until }

// inDump reports whether the stacks of all goroutines contain the text.
func inDump(format string, id int64) bool {
	dump := make([]byte, 1<<20)
	return bytes.Contains(dump[:runtime.Stack(dump, true)], fmt.Appendf(nil, format, id))
}

func TestStallShowsTheWaiterAndWhatTheHolderIsDoing(t *testing.T) {
	r := observe(t, trace.Config{StallAfter: stallAfter})
	mu, resume := named("inventory"), make(chan struct{})
	holder, waiter := newWorker(t), newWorker(t)
	holder.do(mu.Lock)
	holder.steps <- func() { hang(resume); mu.Unlock() }
	eventually(t, "the holder hangs", func() bool { return inDump("goroutine %d [chan receive]", holder.id) })
	waiter.block(func() { visit(mu) })
	s := atLeast[*trace.Stall](r, 1)[0]
	close(resume)
	holder.finish()
	waiter.finish()

	equal(t, "lock", s.Lock.Name, "inventory")
	w, h := only(t, s.Waiters), only(t, s.Holders)
	waiter.is(w.Actor)
	calledFrom(t, w.Stack, "visit")
	noLess(t, "the wait so far", w.Duration, stallAfter)
	holder.is(h.Actor)
	calledFrom(t, h.Now, "hang")
	equal(t, "status", h.Status, "chan receive")
	equal(t, "exited", h.Exited, false)
}

func TestStallSaysThatTheHolderHasExited(t *testing.T) {
	r := observe(t, trace.Config{StallAfter: stallAfter})
	var mu aqs.Mutex
	holder := make(chan int64, 1)
	go func() {
		mu.Lock()
		holder <- runtimelink.Goroutine()
	}()
	id := <-holder
	eventually(t, "the holder exits", func() bool { return !inDump("goroutine %d [", id) })
	defer newWorker(t).blockUntilCancelled(mu.LockContext)()

	h := only(t, atLeast[*trace.Stall](r, 1)[0].Holders)
	equal(t, "holder", h.Goroutine, id)
	equal(t, "exited", h.Exited, true)
}

func TestStallIsOneReportForALockAndBacksOff(t *testing.T) {
	const waiters, limit = 30, 400 * time.Millisecond
	s := aqs.NewSemaphore(1)
	s.TryAcquire(1) // unobserved, so that no report waits for a dump of its holder
	r := observe(t, trace.Config{StallAfter: limit})
	for _, w := range newWorkers(t, waiters) {
		w.block(func() { _ = s.Acquire(w.ctx, 1); s.Release(1) })
		defer w.finish()
	}
	stalls := atLeast[*trace.Stall](r, 3)
	s.Release(1)

	// The reports are due after one, three and seven times the limit.
	for i, due := range []time.Duration{limit, 3 * limit, 7 * limit} {
		noLess(t, "the longest wait", stalls[i].Waiters[0].Duration, due)
	}
	equal(t, "queue length", stalls[2].QueueLength, waiters)
	equal(t, "waiters shown", len(stalls[2].Waiters), 20)
	equal(t, "permits in use", stalls[2].SharedHolds, 1)
}

func TestContendedListsTheLongestWaitFirst(t *testing.T) {
	r := observe(t, trace.Config{})
	names := []string{"first", "second", "third"}
	for _, name := range names {
		mu := named(name)
		mu.Lock()
		defer newWorker(t).blockUntilCancelled(mu.LockContext)()
	}

	contended := r.Contended()
	equal(t, "locks", len(contended), len(names))
	for i, c := range contended {
		equal(t, "name", c.Lock.Name, names[i])
		equal(t, "holder", only(t, c.Holders).Goroutine, runtimelink.Goroutine())
	}
}

func TestStalledHolderShowsTheRequestThatItInherited(t *testing.T) {
	for _, open := range []bool{true, false} {
		r := observe(t, trace.Config{StallAfter: stallAfter})
		var mu aqs.Mutex
		parent, waiter, resume := newWorker(t), newWorker(t), make(chan struct{})
		holds, inherited := make(chan struct{}), false
		parent.do(func() {
			go func() {
				go handle(&mu, func() bool {
					inherited = follow.Running(runtimelink.Goroutine(), follow.OwnInheritance()).Inherited
					close(holds)
					hang(resume)
					return true
				})
				<-resume
			}()
			if <-holds; !open {
				parent.span.End()
				_, parent.span = tracer.Start(context.Background(), "innocent")
			}
		})
		giveUp := waiter.blockUntilCancelled(mu.LockContext)
		h := only(t, atLeast[*trace.Stall](r, 1)[0].Holders)
		giveUp()
		close(resume)
		r.stop()

		known := open && inherited && runtimelink.Patched
		equal(t, "inherited", h.Inherited, known)
		if equal(t, "has a request", h.Request.IsValid(), known); known {
			under(t, h.Actor, parent.span)
			equal(t, "its name", h.RequestName, "request")
		}
	}
}

func TestStackOfAWaitingHolderBeginsWhereItCalledTheLock(t *testing.T) {
	r := observe(t, trace.Config{StallAfter: stallAfter})
	var outer aqs.Mutex
	var inner aqs.RWMutex
	holder, waiter := newWorker(t), newWorker(t)
	inner.Lock()
	holder.block(func() { handle(&outer, func() bool { visit(inner.RLocker()); return true }) })
	giveUp := waiter.blockUntilCancelled(outer.LockContext)
	var h trace.Holder
	eventually(t, "a stall has the holder's stack", func() bool {
		for _, s := range soFar[*trace.Stall](r) {
			if s.Holders[0].Goroutine == holder.id {
				h = s.Holders[0]
			}
		}
		return h.Status != ""
	})
	giveUp()
	inner.Unlock()
	holder.finish()

	equal(t, "status", h.Status, "aqs wait")
	calledFrom(t, h.Now, "visit")
}
