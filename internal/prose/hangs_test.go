package prose

import (
	"slices"
	"testing"
)

func TestLongDeadlockIsAbridged(t *testing.T) {
	link := Link{Goroutine: 7, Holds: "a", HeldAt: "shop.Pay (pay.go:9)", Queued: true, Wants: Wanted{Lock: "b"}}
	const first = `goroutine 7 is queued ahead of readers for "a" and wants "b", having acquired at shop.Pay (pay.go:9)`
	clauses := Deadlock(slices.Repeat([]Link{link}, 20)).Clauses()
	if len(clauses) != 17 || clauses[0] != first || clauses[16] != "and 4 more" {
		t.Errorf("got %q", clauses)
	}
}

func TestWordsSuitTheKindOfLockAndWhatIsKnown(t *testing.T) {
	for _, c := range [][2]string{
		{Wanted{Lock: "a", Kind: "mutex", Permits: 1}.AfterWaits(), `for "a"`},
		{Wanted{Lock: "a", Kind: "rw_mutex", Shared: true}.AfterWaits(), `to read "a"`},
		{Wanted{Lock: "a", Kind: "semaphore", Shared: true, Permits: 2}.AfterWaits(), `for 2 permits of "a"`},
		{Wanted{Lock: "a", Kind: "pool", Shared: true, Permits: 1}.String(), `"a"`},
		{Actor{Goroutine: 7, Request: "GET /"}.String(), "goroutine 7 in GET /"},
		{Actor{Goroutine: 7, Function: "example.com/shop.Pay", Place: "/src/pay.go:9"}.String(), "shop.Pay (pay.go:9)"},
		{Chain{Links: []Held{{Lock: "a"}}, CutShort: true}.String(), "a held by an unknown holder → …"},
		{Sentence(Stall{Blocked: 5000, Waiting: 1, GaveUp: 4}.String()), "Blocked for 5.00 s, with 1 goroutine waiting and 4 that gave up."},
	} {
		if c[0] != c[1] {
			t.Errorf("got %s, want %s", c[0], c[1])
		}
	}
}
