package page

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/lockspan/lockspan/trace"
)

func TestHungLockOutranksThoseWhoseWaitsEnd(t *testing.T) {
	f := newFixture("")
	f.feed(delayed("small", time.Second), delayed("busy", time.Second), delayed("busy", 2*time.Second))
	f.queues = []trace.Contention{
		queued(mutex(1, "hung"), 1, waiting(2, 0, 2*time.Second)),
		queued(mutex(2, "hung"), 3, waiting(4, 0, time.Second), waiting(5, 0, time.Second)),
	}
	f.look() // looking must not add up

	got := each(f.look().Locks, 9, func(l rankedLock) string {
		return fmt.Sprint(l.Name, " ", time.Duration(l.Delay), l.Waits, l.Histogram[3], l.Waiting)
	})
	if want := []string{"hung 4s 0 0 3", "busy 3s 2 2 0", "small 1s 1 1 0"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestRecentDelayForgetsAfterAMinute(t *testing.T) {
	f := newFixture("")
	for _, step := range []struct{ uptime, add, want time.Duration }{
		{0, 1, 1}, {30 * time.Second, 2, 3}, {59 * time.Second, 0, 3}, {time.Minute, 4, 6}, {95 * time.Second, 0, 4}, {time.Hour + 7*time.Second, 0, 0},
	} {
		f.uptime = step.uptime
		f.feed(delayed("cart", step.add))
		if got := time.Duration(f.look().Locks[0].RecentDelay); got != step.want {
			t.Errorf("after %v: %v, want %v", step.uptime, got, step.want)
		}
	}
}

func TestWaitersThatAreNotListedCountAndTheirHolderIsBlamed(t *testing.T) {
	f := newFixture("")
	jam := func(l trace.Lock, holder string, waiters int, age time.Duration) trace.Contention {
		c := queued(l, 1, slices.Repeat([]trace.Waiter{waiting(2, 0, age)}, waiters)...)
		c.Waiters = c.Waiters[:min(waiters, maxWaiters)]
		c.Holders[0].Stack = []trace.Site{{Function: holder}}
		c.Held = age
		return c
	}
	few := jam(mutex(1, "few"), "shop.Export", 15, 9*time.Second)
	relayed := jam(mutex(3, "relayed"), "shop.Relay", 1, time.Second)
	relayed.Holders[0].Goroutine = 7
	relayed.Holders[0].Blocked = &few
	f.queues = []trace.Contention{few, jam(mutex(2, "many"), "shop.Reload", 500, 4*time.Second), relayed}

	got := each(f.look().Locks, 9, func(l rankedLock) string {
		main := l.Recent.Causes[0]
		return fmt.Sprint(l.Name, " ", time.Duration(l.Delay), " ", main.Site.Function, " ", time.Duration(main.Delay))
	})
	want := []string{"many 33m20s shop.Reload 33m20s", "few 2m15s shop.Export 2m15s", "relayed 1s shop.Export 1s"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestLastMinuteHasItsOwnCauseCountHistogramAndLosses(t *testing.T) {
	f := newFixture("")
	by := func(function string, d time.Duration) *trace.Totals {
		return delayed("cart", d, trace.SiteTally{Site: trace.Site{Function: function}, DelayCaused: d})
	}
	f.feed(by("old", time.Minute), by("old", time.Minute), &trace.Totals{Dropped: []trace.Loss{{Reason: "export"}}})
	f.uptime = 70 * time.Second
	f.feed(by("new", time.Second))

	s := f.look()
	summary := func(l lockFigures) string {
		return fmt.Sprint(l.Causes[0].Site.Function, " ", len(l.HolderSites), l.Waits, l.Histogram[3])
	}
	if all, recent := summary(s.Locks[0].lockFigures), summary(s.Locks[0].Recent); all != "old 2 3 3" || recent != "new 1 1 1" {
		t.Errorf("since the start: %s; in the last minute: %s", all, recent)
	}
	if len(s.Dropped) != 1 || len(s.RecentDropped) != 0 {
		t.Errorf("dropped %v, and %v in the last minute", s.Dropped, s.RecentDropped)
	}
}

func TestDelaySaturatesInsteadOfOverflowing(t *testing.T) {
	f := newFixture("")
	f.feed(delayed("cart", math.MaxInt64-1), delayed("cart", time.Hour))
	if got := f.look().Locks[0].Delay; got != math.MaxInt64 {
		t.Errorf("the delay is %d", got)
	}
}

func TestLateCulpritAddsUpAndBecomesTheWorstSite(t *testing.T) {
	const maxSites = 64 // of a trace.Tally
	f := newFixture("")
	for line := range 2 * maxSites {
		f.feed(delayed("cart", 0, trace.SiteTally{Site: trace.Site{Function: fmt.Sprint("early", line)}, DelayCaused: time.Second}))
	}
	for _, longest := range []time.Duration{1, 3, 2} {
		f.feed(delayed("cart", 0, trace.SiteTally{Site: trace.Site{Function: "late"}, Holds: 1, Longest: longest, DelayCaused: time.Second / 2}))
	}
	sites := f.look().Locks[0].HolderSites
	if want := (holderSite{frame{Function: "late", Short: "late"}, 3, 3, millis(1500 * time.Millisecond)}); sites[0] != want {
		t.Errorf("the worst is %+v, want %+v", sites[0], want)
	}
	if kept := len(f.history.sinceStart.locks["cart"].Sites); kept > maxSites || len(sites) != maxShownSites {
		t.Errorf("%d sites are kept and %d shown", kept, len(sites))
	}
}

func TestWaitingCountsLocksBeyondThoseListed(t *testing.T) {
	f := newFixture("")
	f.feed(&trace.Totals{Locks: []trace.Tally{{Name: "row", Waiting: 500}}})
	f.queues = slices.Repeat([]trace.Contention{queued(mutex(1, "row"), 1, waiting(2, 0, 1))}, maxContended)
	if got := f.look().Locks[0].Waiting; got != 500 {
		t.Errorf("%d are waiting, want 500", got)
	}
}
