package trace_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/trace"
)

// These tests describe a gate that is not there, so that they decide who has what, and when.

func hog(ctx context.Context, g *aqs.Gate, n int64) func() { return g.Took(ctx, n) }

func quick(ctx context.Context, g *aqs.Gate) func() { return g.Took(ctx, 1) }

// waitThrough has w wait for n permits while meanwhile runs.
func (w *worker) waitThrough(g *aqs.Gate, n int64, meanwhile func()) {
	var ended func(error)
	w.do(func() { ended = g.Waits(w.ctx, n) })
	meanwhile()
	w.do(func() { ended(nil) })
}

// takeTurns has one permit held by quick calls, one after another.
func takeTurns(g *aqs.Gate) {
	for range 3 {
		gaveBack := quick(context.Background(), g)
		time.Sleep(pause)
		gaveBack()
	}
}

func blamedIn(t *testing.T, w *trace.Wait, function string) trace.Blame {
	t.Helper()
	return only(t, slices.DeleteFunc(slices.Clone(w.Blame), func(b trace.Blame) bool {
		return !strings.HasSuffix(b.Site().Function, "trace_test."+function)
	}))
}

// causedBy adds up what has been counted so far against a function.
func (r *rig) causedBy(function string) (sum trace.SiteTally) {
	for _, totals := range soFar[*trace.Totals](r) {
		for _, tally := range totals.Locks {
			for _, s := range tally.Sites {
				if strings.HasSuffix(s.Site.Function, "trace_test."+function) {
					sum.Holds, sum.DelayCaused = sum.Holds+s.Holds, sum.DelayCaused+s.DelayCaused
				}
			}
		}
	}
	return sum
}

func near(t *testing.T, what string, got, want time.Duration) {
	t.Helper()
	if (got - want).Abs() > want/1000 {
		t.Errorf("%s = %v, want %v", what, got, want)
	}
}

func TestThoseWhoKeepMostOfAPoolAreBlamedThoughOthersMoveTheQueue(t *testing.T) {
	for _, size := range []int{3, 10, 500} {
		t.Run(fmt.Sprint("pool of ", size), func(t *testing.T) {
			r, g := observe(t, trace.Config{}), aqs.NewGate("pool", int64(size))
			hogs, waiter := newWorkers(t, size-1), newWorker(t)
			for _, w := range hogs {
				w.do(func() { hog(w.ctx, g, 1) })
			}
			waiter.waitThrough(g, 1, func() { takeTurns(g) })

			w, part := r.waitOf(waiter), func(d time.Duration) time.Duration { return d * time.Duration(size-1) / time.Duration(size) }
			b := w.Blame[0]
			calledFrom(t, b.Stack, "hog")
			hogs[0].is(b.Actor)
			equal(t, "holds", b.Holds, size-1)
			equal(t, "members", len(b.Group), min(size-1, 4))
			noLess(t, "their share", b.Share, part(3*pause))
			noLess(t, "the wait's part for their permits", part(w.Duration), b.Share)

			sum := r.causedBy("hog")
			equal(t, "holds in the totals", sum.Holds, int64(size-1))
			near(t, "their delay in the totals", sum.DelayCaused, part(w.Duration))
			noLess(t, "the wait's part for one permit", w.Duration/time.Duration(size), r.causedBy("quick").DelayCaused)
		})
	}
}

func TestHoldsThatAreEachATinyPartOfALargePoolAreBlamedByTheirFunction(t *testing.T) {
	const size, quickOnes = 10_000, 1000
	r, g := observe(t, production), aqs.NewGate("pool", size)
	hog(context.Background(), g, size-quickOnes)
	var gaveBack []func()
	for range quickOnes {
		gaveBack = append(gaveBack, quick(context.Background(), g))
	}
	waiter := newWorker(t)
	waiter.waitThrough(g, 1, func() {
		time.Sleep(4 * pause)
		for _, f := range gaveBack {
			f()
		}
	})

	w := r.waitOf(waiter)
	calledFrom(t, w.Blame[0].Stack, "hog")
	noLess(t, "the share of a tenth of the pool, less those not yet sampled", blamedIn(t, w, "quick").Share, 4*pause/10*9/10)
	sum := r.causedBy("quick")
	equal(t, "their holds in the totals", sum.Holds, quickOnes)
	noLess(t, "their delay in the totals", sum.DelayCaused, 4*pause/10*99/100)
}

func TestEndOfAWaitCountsOnceHoweverOftenItIsTold(t *testing.T) {
	r, g := observe(t, trace.Config{}), aqs.NewGate("pool", 1)
	first := g.Waits(context.Background(), 1)
	first(nil)
	second := g.Waits(context.Background(), 1)
	defer second(nil)
	first(nil)
	equal(t, "waiters", only(t, r.Contended()).QueueLength, 1)
}

func TestWaitIsSharedByWeight(t *testing.T) {
	r, g := observe(t, trace.Config{}), aqs.NewGate("bytes", 10)
	hog(context.Background(), g, 3)
	gaveBack, waiter := quick(context.Background(), g), newWorker(t)
	waiter.waitThrough(g, 7, func() { time.Sleep(pause); gaveBack() })

	w := r.waitOf(waiter)
	light := blamedIn(t, w, "quick").Share
	noLess(t, "the share of one permit in four", light, pause/4)
	near(t, "the share of three", blamedIn(t, w, "hog").Share, 3*light)
}

func TestPermitsThatAGateHasNotHeardOfAreNobodysShare(t *testing.T) {
	r, g := observe(t, trace.Config{}), aqs.NewGate("pool", 10)
	gaveBack, waiter := quick(context.Background(), g), newWorker(t)
	waiter.waitThrough(g, 1, func() { time.Sleep(pause); gaveBack() })

	w := r.waitOf(waiter)
	near(t, "others", w.Others, 9*only(t, w.Blame).Share)
}

func TestWakeUpAtAGateIsNotBlamedOnThoseWhoStillHold(t *testing.T) {
	r, g := observe(t, trace.Config{}), aqs.NewGate("pool", 2)
	hog(context.Background(), g, 1)
	gaveBack, waiter := quick(context.Background(), g), newWorker(t)
	waiter.waitThrough(g, 1, func() { time.Sleep(pause); gaveBack(); time.Sleep(pause) })

	w := r.waitOf(waiter)
	noLess(t, "wake-up", w.WakeUp, pause)
	near(t, "the share of the one that still holds", blamedIn(t, w, "hog").Share, blamedIn(t, w, "quick").Share)
}

func TestLongHoldAtAGateLastsFromItsFirstWaiterAndIsCountedOnce(t *testing.T) {
	r, g := observe(t, trace.Config{}), aqs.NewGate("pool", 10)
	holder, waiters := newWorker(t), newWorkers(t, 2)
	var gaveBack func()
	holder.do(func() { gaveBack = hog(holder.ctx, g, 9) })
	waiters[0].waitThrough(g, 1, func() { takeTurns(g) })
	eventually(t, "it is charged while it holds", func() bool { return r.causedBy("hog").DelayCaused > 0 })
	waiters[1].waitThrough(g, 1, func() { takeTurns(g) })
	gaveBack() // while nobody waits

	h, waited := r.holdOf(holder), r.waitOf(waiters[0]).Duration+r.waitOf(waiters[1]).Duration
	noLess(t, "the hold", h.Duration, waited)
	equal(t, "a lower bound", h.LowerBound, true)
	equal(t, "waiters", h.WaitersBlocked, 2)
	near(t, "its delay", h.DelayCaused, waited*9/10)
	near(t, "its delay in the totals", r.causedBy("hog").DelayCaused, h.DelayCaused)
	equal(t, "holds in the totals", r.causedBy("hog").Holds, 1)
}

func TestChainThroughAPoolEndsAtThoseWhoKeepMostOfIt(t *testing.T) {
	r, g, mu := observe(t, trace.Config{}), aqs.NewGate("pool", 10), named("rates")
	for range 9 {
		hog(context.Background(), g, 1)
	}
	holder, waiter := newWorker(t), newWorker(t)
	holder.do(mu.Lock)
	waiter.block(mu.Lock)
	holder.waitThrough(g, 1, func() { takeTurns(g) })
	holder.do(mu.Unlock)
	waiter.finish()

	calledFrom(t, only(t, only(t, r.waitOf(waiter).Blame).Blocked).By.Stack, "hog")
}

func TestLeakedPermitIsNotWaitingForWhatItsGoroutineDoesNext(t *testing.T) {
	r, g, mu := observe(t, trace.Config{}), aqs.NewGate("pool", 10), named("rates")
	leaker, waiter := newWorker(t), newWorker(t)
	leaker.do(func() { leaker.span.End(); hog(context.Background(), g, 9) })
	mu.Lock()
	leaker.block(mu.Lock)
	waiter.waitThrough(g, 1, func() { takeTurns(g) })
	mu.Unlock()
	leaker.finish()

	equal(t, "its waits", len(blamedIn(t, r.waitOf(waiter), "hog").Blocked), 0)
}

func TestChainGoesOnThroughAHolderThatStillHasItsPermit(t *testing.T) {
	r, g, mu := observe(t, trace.Config{}), aqs.NewGate("pool", 10), named("rates")
	holder, cause, waiter := newWorker(t), newWorker(t), newWorker(t)
	cause.do(mu.Lock)
	holder.block(func() { hog(holder.ctx, g, 9); mu.Lock() })
	waiter.waitThrough(g, 1, func() { takeTurns(g) })

	cause.is(only(t, r.waitOf(waiter).Chain()).By.Actor)
	cause.do(mu.Unlock)
	holder.finish()
}

func TestSharesAtABusyGateAddUp(t *testing.T) {
	r, g := observe(t, trace.Config{}), newTokens(5)
	defer keep(context.Background(), g)()
	var users sync.WaitGroup
	for i := range 12 {
		users.Add(1)
		go func() {
			defer users.Done()
			for turn := range 40 {
				ctx, cancel := context.WithTimeout(context.Background(), time.Duration(1+turn%4)*time.Millisecond)
				g.use(ctx, func() { time.Sleep(time.Duration(i%3) * time.Millisecond) })
				cancel()
			}
		}()
	}
	users.Wait()

	atLeast[*trace.Wait](r, 1)
	for _, w := range all[*trace.Wait](r) {
		for _, flaw := range flaws(w) {
			t.Errorf("%s: %+v", flaw, w)
		}
	}
	var waited time.Duration
	for _, tally := range r.tallies()["tokens"] {
		for _, bucket := range tally.Waits {
			waited += bucket.Sum
		}
	}
	near(t, "the delay of one permit in five", r.causedBy("keep").DelayCaused, waited/5)
	noLess(t, "that of the other four", waited*4/5, r.causedBy("(*tokens).use").DelayCaused)
}
