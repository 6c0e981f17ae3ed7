package trace_test

import (
	"context"
	"strconv"
	"testing"
	"time"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/trace"
)

// chain is workers of which each holds the lock that the one before wants. The
// first holds none, and the last, which is the cause, wants none.
type chain struct {
	workers []*worker
	locks   []*aqs.Mutex
	giveUp  func() // the first worker's wait
}

func newChain(t *testing.T, length int) *chain {
	c := &chain{workers: newWorkers(t, length+1)}
	for i, w := range c.workers[1:] {
		c.locks = append(c.locks, named(strconv.Itoa(i)))
		w.do(func() { enter(c.locks[i]) })
	}
	for i := length - 1; i > 0; i-- {
		c.workers[i].block(func() { visit(c.locks[i]); leave(c.locks[i-1]) })
	}
	ctx, cancel := context.WithCancel(c.workers[0].ctx)
	c.giveUp = cancel
	c.workers[0].block(func() {
		if c.locks[0].LockContext(ctx) == nil {
			c.locks[0].Unlock()
		}
	})
	return c
}

func (c *chain) cause() *worker { return c.workers[len(c.locks)] }

func (c *chain) end() {
	c.cause().do(func() { leave(c.locks[len(c.locks)-1]) })
	for _, w := range c.workers[:len(c.locks)] {
		w.finish()
	}
}

func (c *chain) check(t *testing.T, w *trace.Wait, site string) {
	t.Helper()
	hops := w.Chain()
	if len(hops) != len(c.locks)-1 {
		t.Fatalf("%d hops, want %d: %+v", len(hops), len(c.locks)-1, w)
	}
	for i, hop := range hops {
		equal(t, "lock", hop.Lock.Name, strconv.Itoa(i+1))
		c.workers[i+1].is(hop.Actor)
		c.workers[i+2].is(hop.By.Actor)
		equal(t, "begins within the first wait", hop.Start.Before(w.Start), false)
	}
	cause := hops[len(hops)-1].By
	calledFrom(t, cause.Stack, site)
	equal(t, "the cause's request", cause.RequestName, "request")
}

func TestWaitShowsTheChainBehindItsHolder(t *testing.T) {
	r := observe(t, trace.Config{MinWait: time.Millisecond})
	c := newChain(t, 10)
	time.Sleep(40 * pause) // so that it outlasts the unwinding
	c.end()
	c.check(t, r.waitOf(c.workers[0]), "leave")
}

func TestChainThatIsTooLongToFollowNamesNobodyInItAsTheCause(t *testing.T) {
	r := observe(t, trace.Config{MinWait: time.Millisecond})
	c := newChain(t, 40)
	time.Sleep(100 * pause) // so that it outlasts the unwinding
	c.end()
	named := 0
	for _, w := range all[*trace.Wait](r) {
		if last, _ := w.Cause(); last != nil {
			c.cause().is(last.By.Actor)
			named++
		}
	}
	equal(t, "waits that are near enough to name it", named, 31)
}

func TestChainIsShownThoughItsInnerWaitsGetNoRecord(t *testing.T) {
	r := observe(t, trace.Config{MinWait: time.Millisecond, MaxPerTrace: 1})
	c := newChain(t, 3)
	time.Sleep(20 * pause)
	c.end()
	c.check(t, r.waitOf(c.workers[0]), "leave")
}

func TestWaitThatGivesUpShowsAChainThatIsStillStuck(t *testing.T) {
	r := observe(t, trace.Config{MinWait: time.Millisecond})
	c := newChain(t, 4)
	defer c.end()
	time.Sleep(pause)
	c.giveUp()
	c.check(t, only(t, atLeast[*trace.Wait](r, 1)), "enter")
}

func TestHolderThatWaitedOnlyBrieflyIsItselfTheCause(t *testing.T) {
	r := observe(t, trace.Config{MinWait: time.Millisecond})
	outer, inner := named("outer"), named("inner")
	waiter, holder, other := newWorker(t), newWorker(t), newWorker(t)
	holder.do(outer.Lock)
	waiter.block(func() { visit(outer) })
	began := time.Now()
	contend(inner, other, holder)
	time.Sleep(3 * time.Since(began))
	holder.do(outer.Unlock)
	waiter.finish()

	w := r.waitOf(waiter)
	other.is(only(t, only(t, w.Blame).Blocked).By.Actor)
	equal(t, "hops", len(w.Chain()), 0)
}

func TestOneStallTellsAWholeChain(t *testing.T) {
	r := observe(t, trace.Config{StallAfter: stallAfter})
	c := newChain(t, 4)
	defer c.end()

	var whole *trace.Stall
	eventually(t, "the first lock stalls", func() bool {
		for _, s := range soFar[*trace.Stall](r) {
			if s.Lock.Name == "0" && whole == nil {
				whole = s
			}
		}
		return whole != nil
	})
	equal(t, "hops", len(whole.Chain()), 3)
	for i, hop := range whole.Chain() {
		c.workers[i+1].is(only(t, hop.Waiters).Actor)
		c.workers[i+2].is(only(t, hop.Holders).Actor)
		calledFrom(t, hop.Holders[0].Stack, "enter")
	}
	equal(t, "hops on the live page", len(r.Contended()[3].Chain()), 3)
}
