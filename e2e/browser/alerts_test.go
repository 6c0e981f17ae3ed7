package browser

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters"
)

func TestDeadlockIsDrawnAsItsCycleAndMarkedWhenItEnds(t *testing.T) {
	s := startService(t)
	ctx, giveUp := context.WithCancel(t.Context())
	defer giveUp()
	s.deadlock(ctx, "a", "b", "c")
	b := open(t, s.url)
	b.await(says(".deadlock.active .badge", "in force"))
	b.expect(`document.title.startsWith("1 deadlock in force")`)
	drawn := b.texts(".cycle .lock-node .name")
	if !slices.ContainsFunc([][]string{{"a", "b", "c"}, {"b", "c", "a"}, {"c", "a", "b"}}, func(want []string) bool { return slices.Equal(drawn, want) }) {
		t.Errorf("the locks are drawn in the order %q, want a, b, c from any start", drawn)
	}
	if got, want := b.texts(".cycle .edge"), slices.Repeat([]string{"wants", "held by"}, 3); !slices.Equal(got, want) {
		t.Errorf("the arrows say %q, want %q", got, want)
	}

	giveUp()
	b.await(says(".deadlock.ended", "has been broken") + "&&" + says("#verdict", "Nobody is waiting"))
	b.await(says("#timeline .badge", "cancelled"))
}

func TestDeadlockAtAPoolAllowsForAHandOver(t *testing.T) {
	s, pool := startService(t), aqs.NewGate("pool", 2)
	for range 2 {
		s.request(t.Context(), func(ctx context.Context) {
			defer pool.Took(ctx, 1)()
			defer pool.Waits(ctx, 1)(context.Canceled)
			<-ctx.Done()
		})
	}
	open(t, s.url).await(says(".deadlock.active", "ends a wait, unless a connection or permit was handed to another goroutine"))
}

func TestEndedDeadlockFoldsAwayForTheNext(t *testing.T) {
	s := startService(t)
	ctx, giveUp := context.WithCancel(t.Context())
	defer giveUp()
	s.deadlock(ctx, "first")
	b := open(t, s.url)
	b.await(first(".deadlock.active[open]"))
	giveUp()
	b.await(first(".deadlock.ended[open]"))

	s.deadlock(t.Context(), "second")
	b.await(says(".deadlock.active[open]", "second") + "&&" + says(".deadlock.ended:not([open])", "first"))
}

func TestLongCycleIsAbridgedAndFits(t *testing.T) {
	s := startService(t)
	names := make([]string, 40)
	for i := range names {
		names[i] = fmt.Sprint("shard-", i)
	}
	s.deadlock(t.Context(), names...)
	b := open(t, s.url)
	b.await(says(".deadlock.active", "40 goroutines are waiting for each other"))
	b.expect(says(".cycle .gap-node", "35 more") + "&&" + says(".deadlock", "8 more links"))
	b.expectFit("long-cycle")
}

func TestStallShowsWhatTheHolderIsDoing(t *testing.T) {
	s := startService(t, exporters.WithStallAfter(100*time.Millisecond))
	j := s.jam(t.Context(), "cart")
	b := open(t, s.url)
	b.await(says("#verdict", "1 lock stalled") + "&&" + says(".stall.active .badge", "chan receive"))
	b.expect(says(".stall .stack", "holdUntilDone") + "&&" + says(".stall .id", j.holderTrace))

	j.release()
	b.await(first(".stall.ended"))
}

func TestStallSaysThatTheHolderHasExited(t *testing.T) {
	s := startService(t, exporters.WithStallAfter(100*time.Millisecond))
	var leaked aqs.Mutex
	s.workers.Go(leaked.Lock)
	s.workers.Wait()
	defer leaked.Unlock()
	s.request(t.Context(), func(context.Context) { passThrough(&leaked) })
	open(t, s.url).await(says(".stall .badge", "exited without releasing"))
}

func TestLockOrderIsShownWithoutAnyWait(t *testing.T) {
	s, store := startService(t, exporters.WithDetail(aqs.DetailAll)), newShop()
	store.Charge(t.Context(), func() {})
	store.Refund(t.Context(), func() {})
	b := open(t, s.url)
	b.await(says(".order .row", "held ledger and took accounts") + "&&" + says(".order .row", "held accounts and took ledger"))
}

func TestDroppedRecordsAreShown(t *testing.T) {
	s := startService(t, exporters.WithRateLimit(1))
	s.trade(newShop())
	open(t, s.url).await(says("#dropped", "rate_limit"))
}
