package trace_test

import (
	"context"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/trace"
)

// tokens is the manual's gate.
type tokens struct {
	slots chan struct{}
	gate  *aqs.Gate
}

func newTokens(size int) *tokens {
	return &tokens{make(chan struct{}, size), aqs.NewGate("tokens", int64(size))}
}

func (g *tokens) acquireLock(ctx context.Context) (release func(), err error) {
	select {
	case g.slots <- struct{}{}:
	default:
		ended := g.gate.Waits(ctx, 1)
		select {
		case g.slots <- struct{}{}:
			ended(nil)
		case <-ctx.Done():
			ended(ctx.Err())
			return nil, ctx.Err()
		}
	}
	gaveBack := g.gate.Took(ctx, 1)
	return func() { gaveBack(); <-g.slots }, nil
}

func (g *tokens) use(ctx context.Context, meanwhile func()) {
	if release, err := g.acquireLock(ctx); err == nil {
		defer release()
		meanwhile()
	}
}

func keep(ctx context.Context, g *tokens) (release func()) {
	release, _ = g.acquireLock(ctx)
	return release
}

// untilCleanup returns a context of w's request that ends with the test, and then waits for w.
func (w *worker) untilCleanup() context.Context {
	ctx, cancel := context.WithCancel(w.ctx)
	w.t.Cleanup(func() {
		cancel()
		w.finish()
	})
	return ctx
}

func (r *rig) awaitWaiters(n int) {
	r.t.Helper()
	eventually(r.t, "they wait", func() bool {
		waiting := 0
		for _, c := range r.Contended() {
			waiting += c.QueueLength
		}
		return waiting == n
	})
}

func TestWaitForAGateBlamesWhoeverTookThePermitWhereverItIsGivenBack(t *testing.T) {
	r, g := observe(t, trace.Config{}), newTokens(1)
	holder, waiter := newWorker(t), newWorker(t)
	var release func()
	holder.do(func() { release = keep(holder.ctx, g) })
	waiter.steps <- func() { g.use(waiter.ctx, func() {}) }
	r.awaitWaiters(1)
	time.Sleep(pause)
	release()
	waiter.finish()

	w := r.waitOf(waiter)
	equal(t, "lock", w.Lock, trace.Lock{ID: w.Lock.ID, Name: "tokens", Kind: aqs.KindGate})
	waiter.is(w.Actor)
	calledFrom(t, w.Stack, "(*tokens).use")
	b := only(t, w.Blame)
	holder.is(b.Actor)
	calledFrom(t, b.Stack, "keep")
	noLess(t, "its share", b.Share, pause)
}

func TestWaitBehindAPermitOfItsGoroutinesEarlierRequestBlamesThatRequestAndIsNoCycle(t *testing.T) {
	for name, givenBack := range map[string]bool{"leaked": false, "handed on": true} {
		t.Run(name, func(t *testing.T) {
			r, g := observe(t, trace.Config{}), newTokens(1)
			earlier, later := newWorker(t), newWorker(t) // the second lends only its request
			ctx, giveUp := context.WithCancel(later.ctx)
			var release func()
			earlier.do(func() { release = keep(earlier.ctx, g) })
			earlier.steps <- func() { g.use(ctx, func() {}) }
			r.awaitWaiters(1)
			time.Sleep(pause)
			if givenBack {
				release()
			} else {
				giveUp()
			}
			earlier.finish()
			giveUp()

			b := only(t, atLeast[*trace.Wait](r, 1)[0].Blame)
			earlier.is(b.Actor)
			calledFrom(t, b.Stack, "keep")
			equal(t, "waits of the holder", len(b.Blocked), 0)
		})
	}
}

func TestPermitThatIsNeverGivenBackIsALeak(t *testing.T) {
	r, g := observe(t, trace.Config{StallAfter: stallAfter}), newTokens(1)
	holder, waiter := newWorker(t), newWorker(t)
	holder.do(func() { keep(holder.ctx, g) })
	guilty := holder.span
	holder.do(holder.beginAnotherRequest)
	ctx := waiter.untilCleanup()
	waiter.steps <- func() { g.use(ctx, func() {}) }

	h := only(t, atLeast[*trace.Stall](r, 1)[0].Holders)
	under(t, h.Actor, guilty)
	calledFrom(t, h.Stack, "keep")
	equal(t, "leaked", h.Leaked, true)
}

func TestRequestsThatEachKeepAPermitAndAskForAnotherAreOneDeadlock(t *testing.T) {
	r, g, workers := observe(t, trace.Config{}), newTokens(3), newWorkers(t, 3)
	var oneEach sync.WaitGroup
	oneEach.Add(len(workers))
	for _, w := range workers {
		ctx := w.untilCleanup()
		w.steps <- func() {
			g.use(ctx, func() {
				oneEach.Done()
				oneEach.Wait()
				keep(ctx, g)
			})
		}
	}

	cycle := atLeast[*trace.Deadlock](r, 1)[0].Cycle
	equal(t, "links", len(cycle), len(workers))
	for _, w := range workers {
		link := only(t, slices.DeleteFunc(slices.Clone(cycle), func(l trace.Link) bool { return l.Goroutine != w.id }))
		w.is(link.Actor)
		calledFrom(t, link.HeldAt, "(*tokens).use")
		equal(t, "cancellable", link.Cancellable, true)
	}
}

func TestCycleThroughAGateAndAMutexIsADeadlock(t *testing.T) {
	r, g, mu := observe(t, trace.Config{}), newTokens(1), named("rates")
	first, second := newWorker(t), newWorker(t)
	second.do(mu.Lock)
	one, other, took := first.untilCleanup(), second.untilCleanup(), make(chan struct{})
	first.steps <- func() { g.use(one, func() { close(took); _ = mu.LockContext(one) }) }
	<-took
	second.steps <- func() { g.use(other, func() {}) }

	var wanted []string
	for _, l := range atLeast[*trace.Deadlock](r, 1)[0].Cycle {
		wanted = append(wanted, l.Wants.Name)
	}
	slices.Sort(wanted)
	equal(t, "the cycle has both", slices.Equal(wanted, []string{"rates", "tokens"}), true)
}

func TestGateThatIsMerelyBusyIsNoDeadlock(t *testing.T) {
	r := observe(t, trace.Config{StallAfter: 2 * time.Second}) // long after a deadlock would be told
	spare, shared, drained := newTokens(3), newTokens(2), newTokens(1)
	newWorker(t).do(func() { keep(context.Background(), spare) })
	nesting, dispatchers, draining := newWorkers(t, 2), newWorkers(t, 2), newWorker(t)
	var oneEach sync.WaitGroup
	oneEach.Add(len(nesting) + len(dispatchers))
	meet := func() {
		oneEach.Done()
		oneEach.Wait()
	}
	for i := range 2 {
		one, other := nesting[i].untilCleanup(), dispatchers[i].untilCleanup()
		nesting[i].steps <- func() { spare.use(one, func() { meet(); keep(one, spare) }) }
		dispatchers[i].steps <- func() {
			for first := sync.OnceFunc(meet); other.Err() == nil; first() {
				keep(other, shared)
			}
		}
	}
	last := draining.untilCleanup()
	draining.steps <- func() {
		keep(last, drained)
		drained.use(last, func() {})
	}

	atLeast[*trace.Stall](r, 3)
	equal(t, "deadlocks", len(soFar[*trace.Deadlock](r)), 0)
}

// submit would hand its permit to a worker.
func submit(ctx context.Context, mu *aqs.Mutex, g *tokens) {
	if mu.LockContext(ctx) == nil {
		defer mu.Unlock()
		_, _ = g.acquireLock(ctx)
	}
}

func TestPermitOfACallThatHasReturnedClosesNoCycle(t *testing.T) {
	r, g, mu := observe(t, trace.Config{StallAfter: 2 * time.Second}), newTokens(1), named("queue")
	first, second := newWorker(t), newWorker(t)
	one, other, again := first.untilCleanup(), second.untilCleanup(), make(chan struct{})
	first.steps <- func() {
		for range 2 {
			submit(one, mu, g)
			<-again
		}
	}
	eventually(t, "the permit is taken", func() bool { return len(g.slots) == 1 && !mu.Inspect().Locked })
	second.steps <- func() { submit(other, mu, g) }
	r.awaitWaiters(1)
	close(again)
	r.awaitWaiters(2)

	atLeast[*trace.Stall](r, 1)
	equal(t, "deadlocks", len(soFar[*trace.Deadlock](r)), 0)
}
