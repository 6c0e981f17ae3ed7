package gate

import (
	"context"
	"slices"
	"testing"

	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

type deaf struct{}

func (deaf) Span(context.Context) probe.Span       { return nil }
func (deaf) SpanIfSafe(context.Context) probe.Span { return nil }
func (deaf) Request(int64) probe.Span              { return nil }
func (deaf) Queued(probe.Points, *probe.Event)     {}
func (deaf) Unqueued(probe.Points, probe.Event)    {}

func elsewhere(f func()) int64 {
	id := make(chan int64)
	go func() {
		f()
		id <- runtimelink.Goroutine()
	}()
	return <-id
}

func take(g *Gate, n int64) {
	var at Stack
	Here(&at)
	g.TookCounted(context.Background(), n, &at)
}

func (g *Gate) want(t *testing.T, inUse int64, named ...int64) {
	t.Helper()
	o := g.Occupancy()
	var got []int64
	for _, h := range o.Holders {
		got = append(got, h.Goroutine)
	}
	if o.SharedHolds != inUse || !slices.Equal(got, named) {
		t.Errorf("%d permits are in use by %v, want %d by %v", o.SharedHolds, got, inUse, named)
	}
	listsAHold := slices.ContainsFunc(g.byTaker.buckets, func(h *Hold) bool { return h != nil })
	if inUse == 0 && (g.oldest != nil || g.latest != nil || g.firstNamed != nil || g.byTaker.holds != 0 || listsAHold) {
		t.Error("an idle gate keeps a hold")
	}
}

func TestHoldIsGivenBackOnceWhoeverDoesIt(t *testing.T) {
	defer probe.Attach(deaf{})()
	g, me := new(Gate), runtimelink.Goroutine()
	var first, second Hold
	g.Took(context.Background(), 2, &first)
	g.Took(context.Background(), 3, &second)
	elsewhere(first.GaveBack)
	first.GaveBack()
	g.want(t, 3, me)
	second.GaveBack()
	g.want(t, 0)
}

func TestCountedPermitsAreTheCallersOwnAsFarAsItHasAny(t *testing.T) {
	defer probe.Attach(deaf{})()
	g, me := new(Gate), runtimelink.Goroutine()
	other := elsewhere(func() { take(g, 1) })
	take(g, 2)
	take(g, 3)
	g.GaveBackCounted(4)
	g.want(t, 2, other, me)

	elsewhere(func() { g.GaveBackCounted(1) })
	g.want(t, 1)
	take(g, 1)
	g.want(t, 2, me)
	g.GaveBackCounted(5)
	g.want(t, 0)
}

func TestGateKeepsNothingWhileNobodyListens(t *testing.T) {
	g := new(Gate)
	take(g, 1)
	g.Waits(context.Background(), nil, 1, Description{}).Ends(nil)
	g.Took(context.Background(), 1, new(Hold))
	g.want(t, 0)
}

func TestHoldThatIsUsedAgainLeavesAnEarlierOccupancyAsItWas(t *testing.T) {
	defer probe.Attach(deaf{})()
	g, h := new(Gate), new(Hold)
	g.Took(context.Background(), 1, h)
	seen := g.Occupancy().Holders[0].Stack
	was := *seen
	h.GaveBack()
	other := elsewhere(func() { g.Took(context.Background(), 1, h) })
	g.want(t, 1, other)
	if *seen != was {
		t.Error("the first holder has the stack of the second")
	}
}

func TestPermitThatNobodyWaitsForAllocatesNothing(t *testing.T) {
	defer probe.Attach(deaf{})()
	g, h, ctx := new(Gate), new(Hold), context.Background()
	for name, use := range map[string]func(){
		"held":    func() { g.Took(ctx, 1, h); h.GaveBack() },
		"counted": func() { take(g, 1); g.GaveBackCounted(1) },
		"once":    func() { joinOnce(8, true).Done() },
	} {
		// The mean is rounded down, which allows for what a sync.Pool drops under the race detector.
		if n := testing.AllocsPerRun(1000, use); n != 0 {
			t.Errorf("%s: %v allocations", name, n)
		}
	}
}

func TestSaturatedGateAllocatesNothing(t *testing.T) {
	defer probe.Attach(deaf{})()
	g, h, ctx := new(Gate), new(Hold), context.Background()
	turn := func() {
		g.Took(ctx, 1, h)
		w := g.Waits(ctx, nil, 1, Description{Size: 1})
		h.GaveBack()
		w.Ends(nil)
	}
	if n := testing.AllocsPerRun(1000, turn); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestPoolHasItsPresentSizeWhileOthersWait(t *testing.T) {
	defer probe.Attach(deaf{})()
	g := new(Gate)
	g.Resize(1)
	defer g.Waits(context.Background(), nil, 1, Description{Kind: Pool, Type: "DB"}).Ends(nil)
	for size, name := range []string{"DB", "DB (pool of 1)", "DB (pool of 2)"} {
		g.Resize(int64(size))
		if got := g.Occupancy().Size; got != int64(size) || g.lock.Name() != name {
			t.Errorf("%q has the size %d, want %q", g.lock.Name(), got, name)
		}
	}
}

func TestOncesThatRunTogetherEachHaveAGateUntilTheyEnd(t *testing.T) {
	defer probe.Attach(deaf{})()
	var leaders []*once
	for address := range uintptr(8 * len(onces)) {
		leaders = append(leaders, joinOnce(address, true).(*once))
	}
	for address, leader := range leaders {
		waiter := joinOnce(uintptr(address), false).(onceWait)
		if waiter.once != leader {
			t.Fatalf("the waiter at %d has another's gate", address)
		}
		leader.Done()
		waiter.Done()
	}
	for i := range onces {
		if left := len(onces[i].running); left > 0 {
			t.Fatalf("a bucket keeps %d", left)
		}
	}
}

func TestHoldIsHandedOverOnceAnotherGoroutineUsesIt(t *testing.T) {
	defer probe.Attach(deaf{})()
	g, h := new(Gate), new(Hold)
	for range 2 {
		g.Took(context.Background(), 1, h)
		h.Used()
		before := g.Occupancy().Holders[0].Handed
		elsewhere(h.Used)
		if after := g.Occupancy().Holders[0].Handed; before || !after {
			t.Errorf("handed over: %v by its own goroutine's use, and %v by another's", before, after)
		}
		h.GaveBack()
	}
}

// releases keeps what a gate tells of them.
type releases struct {
	deaf
	events []probe.Event
}

func (r *releases) Unqueued(_ probe.Points, e probe.Event) {
	if e.Stack != nil {
		stack := *e.Stack
		e.Stack = &stack
	}
	if e.Usage != nil {
		usage := *e.Usage
		e.Usage = &usage
	}
	r.events = append(r.events, e)
}

//go:noinline
func takeOne(g *Gate) { take(g, 1) }

func TestPermitThatAnotherGivesBackIsKnownOnlyByAStackThatAllHoldsShare(t *testing.T) {
	for name, mixed := range map[string]bool{"one stack": false, "two stacks": true} {
		t.Run(name, func(t *testing.T) {
			heard, g := new(releases), new(Gate)
			defer probe.Attach(heard)()
			for range 3 {
				takeOne(g)
			}
			if mixed {
				take(g, 1)
			}
			defer g.Waits(context.Background(), nil, 1, Description{Size: 3}).Ends(nil)
			elsewhere(func() { g.GaveBackCounted(1) })

			if e := heard.events[0]; !e.Usage.Anonymous || (e.Stack == nil) != mixed {
				t.Errorf("the release has the stack %v, and %+v", e.Stack, e.Usage)
			}
			shares := g.Shares(0, 1e9)
			if mixed && len(shares) > 0 || !mixed && (len(shares) != 1 || shares[0].Holds != 2 || shares[0].Holder.Goroutine != 0) {
				t.Errorf("the rest have the shares %+v", shares)
			}
		})
	}
}

func TestReleaseOfSeveralHoldsTellsOfEach(t *testing.T) {
	heard, g, ctx := new(releases), new(Gate), context.Background()
	defer probe.Attach(heard)()
	take(g, 4)
	take(g, 2)
	defer g.Waits(ctx, nil, 1, Description{Size: 6}).Ends(nil)
	g.GaveBackCounted(3)
	if e := heard.events; len(e) != 2 || e[0].Count != 2 || e[1].Count != 1 || *e[0].Stack == *e[1].Stack {
		t.Errorf("the events are %+v", e)
	}
}
