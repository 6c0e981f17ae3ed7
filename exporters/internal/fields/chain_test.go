package fields

import (
	"slices"
	"testing"
	"time"

	"go.opentelemetry.io/otel/attribute"

	"github.com/lockspan/lockspan/trace"
)

func nested(blame []trace.Blame) (n int) {
	for _, b := range blame {
		for _, own := range b.Blocked {
			if n++; own.By != nil {
				n += nested([]trace.Blame{*own.By})
			}
		}
	}
	return n
}

func waits(n int, each time.Duration) []trace.Blocked {
	return slices.Repeat([]trace.Blocked{{Waiter: trace.Waiter{Duration: each}, By: &trace.Blame{Share: each}}}, n)
}

func TestNestedWaitsAreBoundedAndTheChainGoesFirst(t *testing.T) {
	for _, c := range []struct {
		name  string
		blame []trace.Blame
		want  []int
	}{
		{"many holders with many waits", slices.Repeat([]trace.Blame{{Share: 250, Blocked: waits(10, 20)}}, 4), []int{10, MaxNested - 10, 0, 0}},
		{"negligible waits", []trace.Blame{{Share: 1000, Blocked: waits(10, 1)}}, []int{0}},
		{"negligible waits that make a chain", []trace.Blame{{Share: 200, Blocked: waits(30, 5)}}, []int{1}},
	} {
		w := &trace.Wait{Waiter: trace.Waiter{Actor: trace.Actor{Goroutine: 1}, Duration: 1000}, Blame: c.blame}
		before := nested(w.Blame)
		var got []int
		for _, b := range Shown(w) {
			got = append(got, nested([]trace.Blame{b}))
		}
		if !slices.Equal(got, c.want) || nested(w.Blame) != before {
			t.Errorf("%s: %v are shown, want %v; the record had %d and has %d", c.name, got, c.want, before, nested(w.Blame))
		}
	}
}

func TestHolderKnownOnlyByItsCodeHasNoGoroutine(t *testing.T) {
	b := trace.Blame{Actor: trace.Actor{Stack: []trace.Site{{Function: "example.com/shop.Count"}}}, Holds: 300}
	f := OfBlame(b)
	grouped, nobody := attribute.Bool("lock.holder.grouped", true), attribute.Int64("lock.holder.goroutine", 0)
	if !slices.Contains(f, grouped) || slices.Contains(f, nobody) || Who(b.Actor).Name() != "shop.Count" {
		t.Errorf("%s has %v", Who(b.Actor).Name(), f)
	}
	if got := Who(trace.Actor{}).Name(); got != "an unknown holder" {
		t.Errorf("nobody is %q", got)
	}
}
