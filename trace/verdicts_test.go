package trace_test

import (
	"context"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/built"
	"github.com/lockspan/lockspan/trace"
)

func (w *worker) beginAnotherRequest() {
	w.span.End()
	w.ctx, w.span = tracer.Start(context.Background(), "innocent")
}

func suspects(t *testing.T, s *trace.Stall, parts ...string) {
	t.Helper()
	text := strings.Join(s.Suspicions(), " ")
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("the stall suspects %q, which lacks %q", text, part)
		}
	}
}

// toil keeps a goroutine at work, as opposed to waiting for another, until ctx is done.
func toil(ctx context.Context) {
	for ctx.Err() == nil {
		time.Sleep(pause)
	}
}

// handOnAndAsk takes a permit, has handOn pass that on, and asks for another.
func handOnAndAsk(ctx context.Context, g *tokens, handOn func()) {
	g.use(ctx, func() {
		handOn()
		keep(ctx, g)
	})
}

// fillAndAsk has two requests fill a gate and ask for more.
func fillAndAsk(t *testing.T, handOn func()) {
	g := newTokens(2)
	var oneEach sync.WaitGroup
	oneEach.Add(2)
	for _, w := range newWorkers(t, 2) {
		ctx := w.untilCleanup()
		w.steps <- func() {
			handOnAndAsk(ctx, g, func() {
				handOn()
				oneEach.Done()
				oneEach.Wait()
			})
		}
	}
}

func TestCycleWhosePermitsAWorkerMayHaveIsAPromptStallThatSuspectsADeadlock(t *testing.T) {
	r := observe(t, trace.Config{StallAfter: time.Hour})
	busy := newWorker(t)
	ctx := busy.untilCleanup()
	busy.steps <- func() { toil(ctx) }
	fillAndAsk(t, func() {})

	s := atLeast[*trace.Stall](r, 1)[0]
	calledFrom(t, s.Holders[0].Stack, "(*tokens).use")
	suspects(t, s, "A deadlock is suspected", `holds "tokens" and wants "tokens"`)
	equal(t, "deadlocks", len(all[*trace.Deadlock](r)), 0)
}

func TestCycleIsADeadlockOnlyOnceTheChildrenOfItsHoldersHaveEnded(t *testing.T) {
	r, end := observe(t, trace.Config{StallAfter: time.Hour}), make(chan struct{})
	fillAndAsk(t, func() { go hang(end) })

	suspects(t, atLeast[*trace.Stall](r, 1)[0], "A deadlock is suspected")
	equal(t, "deadlocks", len(soFar[*trace.Deadlock](r)), 0)
	close(end)
	equal(t, "links", len(atLeast[*trace.Deadlock](r, 1)[0].Cycle), 2)
}

func TestGateWithAHolderAtWorkIsNoDeadlockWhateverItsSizeWas(t *testing.T) {
	r, grown := observe(t, trace.Config{StallAfter: time.Hour}), aqs.NewGate("grown", 1)
	first, second := newWorker(t), newWorker(t)
	one, other := first.untilCleanup(), second.untilCleanup()
	second.steps <- func() {
		defer grown.Took(other, 1)()
		toil(other)
	}
	pool := &tokens{slots: make(chan struct{}, 1), gate: grown}
	mu := named("rates")
	mu.Lock()
	first.steps <- func() { pool.use(one, func() { _ = mu.LockContext(one) }) }
	r.awaitWaiters(1)
	ended := grown.Waits(context.Background(), 1)
	defer ended(context.Canceled)

	suspects(t, atLeast[*trace.Stall](r, 1)[0], "A deadlock is suspected")
	equal(t, "deadlocks", len(all[*trace.Deadlock](r)), 0)
}

func TestPermitThatMayStillBeInUseIsOnlySuspectedOfLeaking(t *testing.T) {
	for name, afterwards := range map[string]func(w *worker, end chan struct{}){
		"by the caller": func(*worker, chan struct{}) {},
		"by a child": func(w *worker, end chan struct{}) {
			go hang(end)
			w.beginAnotherRequest()
		},
	} {
		t.Run(name, func(t *testing.T) {
			r, g, end := observe(t, trace.Config{StallAfter: stallAfter}), newTokens(1), make(chan struct{})
			defer close(end)
			holder, waiter := newWorker(t), newWorker(t)
			holder.do(func() {
				keep(holder.ctx, g)
				afterwards(holder, end)
			})
			ctx := waiter.untilCleanup()
			waiter.steps <- func() { g.use(ctx, func() {}) }

			s := atLeast[*trace.Stall](r, 1)[0]
			equal(t, "leaked", only(t, s.Holders).Leaked, false)
			suspects(t, s, "A leak is suspected", "trace_test.keep")
		})
	}
}

func TestWhenAllAreAsleepStopReportsEveryWaitHoweverYoung(t *testing.T) {
	r := observe(t, production)
	twice, held := named("twice"), named("held")
	selfish := newWorker(t)
	selfish.do(twice.Lock)
	defer selfish.blockUntilCancelled(twice.LockContext)()
	held.Lock()
	defer newWorker(t).blockUntilCancelled(held.LockContext)()
	built.AllAsleep.Store(true)
	defer built.AllAsleep.Store(false)

	selfish.is(only(t, only(t, all[*trace.Deadlock](r)).Cycle).Actor)
	equal(t, "the stall's lock", only(t, all[*trace.Stall](r)).Lock.Name, "held")
}

// stallMany gives each of n locks a waiter, until the test ends.
func stallMany(t *testing.T, n int) (giveUp func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var waiters sync.WaitGroup
	giveUp = func() {
		cancel()
		waiters.Wait()
	}
	t.Cleanup(giveUp)
	for range n {
		mu := new(aqs.Mutex)
		mu.SetName("many")
		mu.Lock()
		waiters.Add(1)
		go func() {
			defer waiters.Done()
			_ = mu.LockContext(ctx)
		}()
	}
	return giveUp
}

func (r *rig) lastWaiting(name string) int {
	totals := soFar[*trace.Totals](r)
	if len(totals) == 0 {
		return 0
	}
	locks := totals[len(totals)-1].Locks
	if i := slices.IndexFunc(locks, func(l trace.Tally) bool { return l.Name == name }); i >= 0 {
		return locks[i].Waiting
	}
	return 0
}

func TestAmongManyLocksAtRestWaitersAreCountedAndNewHangsAreFound(t *testing.T) {
	const many = 3000
	r := observe(t, trace.Config{MinWait: time.Hour, StallAfter: time.Second})
	first, second := named("first"), named("second")
	early, late := newWorker(t), newWorker(t)
	early.do(first.Lock)
	late.do(second.Lock)
	defer early.blockUntilCancelled(second.LockContext)()
	giveUp := stallMany(t, many)
	eventually(t, "all have come to rest", func() bool { return r.lastWaiting("many") == many && r.Active() == 0 })

	defer late.blockUntilCancelled(first.LockContext)()
	equal(t, "links", len(atLeast[*trace.Deadlock](r, 1)[0].Cycle), 2)
	eventually(t, "the omitted stalls are counted", func() bool { return r.lost("rate_limit") > 0 })
	equal(t, "waiters", r.lastWaiting("many"), many)
	giveUp()
	eventually(t, "they are no longer counted", func() bool { return r.lastWaiting("many") == 0 })
}

func TestWhatAHolderWaitedForBeforeItsPermitIsNoPartOfTheChain(t *testing.T) {
	for _, sameGate := range []bool{true, false} {
		r, pool := observe(t, trace.Config{}), aqs.NewGate("pool", 2)
		earlier := pool
		if !sameGate {
			earlier = aqs.NewGate("other", 1)
			quick(context.Background(), earlier)
		}
		exec := func(w *worker) (gaveBack func()) {
			w.do(func() { gaveBack = quick(w.ctx, pool) })
			return gaveBack
		}
		first, second, waiter := newWorker(t), newWorker(t), newWorker(t)
		gaveBack := exec(first)
		waiter.waitThrough(pool, 1, func() {
			second.waitThrough(earlier, 1, func() { time.Sleep(pause) })
			gaveBack()
			exec(second)
			time.Sleep(4 * pause)
		})

		for _, b := range r.waitOf(waiter).Blame {
			equal(t, "waits of a holder", len(b.Blocked), 0)
		}
	}
}
