package trace

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/trace/internal/fact"
)

func actorIn(function string, goroutine int64) Actor {
	return Actor{Goroutine: goroutine, Stack: []Site{{Function: function}}}
}

// tallyBehind is the tally of waits for "stock", all of whose delay one function caused.
func tallyBehind(function string, waits ...time.Duration) *Tally {
	t := &Tally{Name: "stock"}
	for _, d := range waits {
		index, _ := slices.BinarySearch(fact.Bounds[:], d)
		t.Add(&Tally{
			Waits: Histogram{{Index: index, Count: 1, Sum: d}},
			Sites: []SiteTally{{Site: Site{Function: function}, Holds: 1, Longest: d, DelayCaused: d}},
		})
	}
	return t
}

func TestTallySaysHowMuchDelayAHolderOnlyPassedOn(t *testing.T) {
	const ms = time.Millisecond
	plain := &Wait{Waiter: Waiter{Actor: actorIn("Order", 1)}, Blame: []Blame{{Actor: actorIn("Restock", 2), Share: 60 * ms}}}
	chained := &Wait{Waiter: plain.Waiter, Blame: []Blame{{Actor: actorIn("Restock", 2), Share: 40 * ms, Blocked: []Blocked{
		{Lock: Lock{Name: "prices"}, Waiter: Waiter{Duration: 40 * ms}, By: &Blame{Actor: actorIn("Reload", 3)}},
	}}}}
	for name, c := range map[string]struct {
		unrecorded  []time.Duration
		own, passed time.Duration
	}{
		"every wait has a record":   {nil, 60 * ms, 40 * ms},
		"the rate limit took half":  {[]time.Duration{40 * ms, 60 * ms}, 120 * ms, 80 * ms},
		"brief waits have no chain": {slices.Repeat([]time.Duration{ms / 2}, 200), 160 * ms, 40 * ms},
	} {
		// The records and the counts come in different tallies.
		sum := tallyBehind("Restock", append(c.unrecorded, 40*ms, 60*ms)...)
		for _, w := range []*Wait{chained, plain} {
			var recorded Tally
			recorded.chains.addWait(w, ms)
			sum.Add(&recorded)
		}
		want := []CauseTally{
			{Site: Site{Function: "Restock"}, Lock: "stock", DelayCaused: c.own},
			{Site: Site{Function: "Reload"}, Lock: "prices", Via: "Restock", DelayCaused: c.passed},
		}
		if got := sum.Causes(); !slices.Equal(got, want) {
			t.Errorf("%s: the causes are %#v, want %#v", name, got, want)
		}
	}
}

func TestTallyKeepsItsSitesBoundedAndLosesNoDelay(t *testing.T) {
	var sum Tally
	for i := range 1000 {
		sum.Add(tallyBehind(fmt.Sprint("early", i), time.Second))
	}
	for range 3 {
		sum.Add(tallyBehind("late", time.Second/2))
	}
	total := sum.Others
	for _, s := range sum.Sites {
		total += s.DelayCaused
	}
	if len(sum.Sites) > maxSites || total != 1001500*time.Millisecond {
		t.Errorf("%d sites and the others have %v", len(sum.Sites), total)
	}
	if worst := sum.Causes()[0]; worst.Site.Function != "late" {
		t.Errorf("the main cause is %#v", worst)
	}
}

func TestTallyMergesBucketsInOrderAndLeavesWhatItAddsAlone(t *testing.T) {
	request := oteltrace.NewSpanContext(oteltrace.SpanContextConfig{TraceID: oteltrace.TraceID{1}, SpanID: oteltrace.SpanID{1}})
	first := Tally{Waits: Histogram{{Index: 5, Count: 1, Sum: math.MaxInt64 - 1}}}
	second := Tally{Waits: Histogram{{Index: 2, Count: 1, Sum: 3}, {Index: 5, Count: 2, Sum: 9, Example: 4, ExampleRequest: request}}}
	var sum Tally
	for _, more := range []*Tally{&first, &second, &first} {
		sum.Add(more)
	}
	want := Histogram{{Index: 2, Count: 1, Sum: 3}, {Index: 5, Count: 4, Sum: math.MaxInt64, Example: 4, ExampleRequest: request}}
	if !reflect.DeepEqual(sum.Waits, want) || first.Waits[0].Count != 1 {
		t.Errorf("the sum has %v, and its first part %v", sum.Waits, first.Waits)
	}
}
