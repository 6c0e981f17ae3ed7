package gate

import (
	"context"
	"testing"
	"time"

	"github.com/lockspan/lockspan/internal/probe"
)

func (g *Gate) holds() (n int) {
	for h := g.oldest; h != nil; h = h.next {
		n++
	}
	return n
}

// lastsASecond ends w, as if it had begun a second earlier.
func (w *Wait) lastsASecond() {
	w.gate.meter.at = w.gate.meter.at.Add(-time.Second)
	w.Ends(nil)
}

func TestSemaphoreKeepsFewHoldsHoweverManyAreTaken(t *testing.T) {
	defer probe.Attach(deaf{})()
	const acquires = 3 * maxCounted
	for name, acquire := range map[string]func(g *Gate, i int){
		"one site":        func(g *Gate, _ int) { take(g, 2) },
		"many goroutines": func(g *Gate, _ int) { elsewhere(func() { take(g, 2) }) },
		"two sites":       func(g *Gate, i int) { g.TookCounted(context.Background(), 2, &Stack{uintptr(i % 2)}) },
		"all different":   func(g *Gate, i int) { g.TookCounted(context.Background(), 2, &Stack{uintptr(i)}) },
	} {
		t.Run(name, func(t *testing.T) {
			g := new(Gate)
			for i := range acquires {
				acquire(g, i)
			}
			if holds := g.holds(); holds > maxCounted || holds != g.byTaker.holds || g.inUse != 2*acquires {
				t.Errorf("%d holds, counted as %d, have %d permits", holds, g.byTaker.holds, g.inUse)
			}
			g.GaveBackCounted(2 * acquires)
			g.want(t, 0)
		})
	}
}

func TestMergedHoldsKeepTheBlameOfTheirStack(t *testing.T) {
	defer probe.Attach(deaf{})()
	g, ctx := new(Gate), context.Background()
	heavy, light := Stack{1}, Stack{2}
	for range 4 {
		for range 10 {
			g.TookCounted(ctx, 3, &heavy)
			g.TookCounted(ctx, 1, &light)
		}
		g.Waits(ctx, nil, 1, Description{Size: 1}).lastsASecond()
	}
	g.TookCounted(ctx, 5, &light) // which nobody has waited for
	g.mergeByStack()

	blame := make(map[Stack]time.Duration)
	for _, share := range g.Charge() {
		blame[share.Stack] += share.Waiting
	}
	if g.holds() != 2 || blame[light] < time.Second-time.Microsecond || (blame[heavy]-3*blame[light]).Abs() > time.Microsecond {
		t.Errorf("%d holds have caused %v and %v, want 3 s and 1 s", g.holds(), blame[heavy], blame[light])
	}
}

func TestEveryHoldThatASemaphoreKeepsIsCharged(t *testing.T) {
	defer probe.Attach(deaf{})()
	g := new(Gate)
	for range maxCounted {
		g.TookCounted(context.Background(), 1, &Stack{1})
	}
	g.Waits(context.Background(), nil, 1, Description{Size: 1}).lastsASecond()

	holds := 0
	for _, share := range g.Charge() {
		holds += share.Holds
	}
	if holds != maxCounted {
		t.Errorf("%d holds are charged, want %d", holds, maxCounted)
	}
}
