package page

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/lockspan/lockspan/trace"
)

func TestEverythingIsBoundedWhateverArrives(t *testing.T) {
	const flood = 1000
	f := newFixture("")
	for i := range flood {
		name, w := fmt.Sprint(i), waiting(1, 0, time.Duration(i*i)*10*time.Microsecond)
		w.Stack = make([]trace.Site, 50)
		c := queued(mutex(uint64(i), name), 2, slices.Repeat([]trace.Waiter{w}, 50)...)
		c.Holders = make([]trace.Holder, 50)
		f.queues = append(f.queues, c)
		f.feed(
			delayed(name, 1), &trace.Totals{Dropped: []trace.Loss{{Reason: name, Count: 1}}},
			&trace.Wait{Waiter: w, Blame: slices.Repeat([]trace.Blame{{Share: 1}}, 50)}, &trace.Stall{Contention: c},
			&trace.Summary{Waits: 1, Waited: time.Duration(flood - i)},
			&trace.Deadlock{Cycle: make([]trace.Link, 50)}, &trace.Order{Cycle: make([]trace.Nesting, 50)},
		)
	}
	s := f.look()
	other := s.Locks[slices.IndexFunc(s.Locks, func(l rankedLock) bool { return l.Name == otherName })]
	for _, c := range []struct {
		what      string
		got, want int
	}{
		{"names", len(s.Locks), maxNames + 1},
		{"waits under other names", int(other.Waits), flood - maxNames},
		{"reasons", len(s.Dropped), maxReasons + 1},
		{"losses for other reasons", int(s.Dropped[maxReasons].Count), flood - maxReasons},
		{"waits", len(s.Waits), len(f.waits.classes) * waitsPerClass},
		{"slowest waits", len(f.waits.slowest), maxSlowest},
		{"summaries", len(s.Summaries), 2 * maxSummaries},
		{"the largest summary", int(s.Summaries[0].Waited), flood},
		{"the latest summary", int(s.Summaries[2*maxSummaries-1].Waited), 1},
		{"frames", len(s.Waits[0].Stack), maxFrames},
		{"blamed holders", len(s.Waits[0].Blame), maxBlame},
		{"shares moved to others", int(s.Waits[0].Others), 50 - maxBlame},
		{"deadlocks", len(s.Deadlocks), maxDeadlocks},
		{"links", len(s.Deadlocks[0].Cycle), maxCycle},
		{"links counted", s.Deadlocks[0].Length, 50},
		{"orders", len(s.Orders), maxOrders},
		{"nestings", len(s.Orders[0].Cycle), maxCycle},
		{"stalls", len(s.Stalls), maxStalls},
		{"a stall's waiters", len(s.Stalls[0].Waiters), maxStallWaiters},
		{"a stall's holders", len(s.Stalls[0].Holders), maxHolders},
		{"queues", len(s.Contended), maxContended},
		{"an early queue's waiters", len(s.Contended[0].Waiters), maxWaiters},
		{"a late queue's waiters", len(s.Contended[maxFullQueues].Waiters), 1},
	} {
		if c.got != c.want {
			t.Errorf("%s: %d, want %d", c.what, c.got, c.want)
		}
	}
}

func TestFloodsWashOutNeitherTheSlowestWaitNorARecentLongerOne(t *testing.T) {
	f := newFixture("")
	var clock time.Duration
	waits := func(name string, n int, d time.Duration) {
		for range n {
			f.feed(&trace.Wait{Lock: mutex(1, name), Waiter: waiting(1, clock, clock+d)})
			clock += d
		}
	}
	waits("slowest", 1, time.Minute)
	waits("long", 100, 2*time.Second)
	waits("middling", 1, 300*time.Millisecond)
	waits("short", 1000, 2*time.Millisecond)

	got := slices.Compact(each(f.look().Waits, 1000, func(w *wait) string { return w.Lock.Name }))
	if want := []string{"short", "middling", "long", "slowest"}; !slices.Equal(got, want) {
		t.Errorf("latest first, the waits are %q, want %q", got, want)
	}
}

func TestFullDeadlockLogDropsAnEndedOneAndSparesTheFirst(t *testing.T) {
	f := newFixture("")
	kept := func(id int64) bool {
		return slices.ContainsFunc(f.look().Deadlocks, func(d deadlock) bool { return d.Cycle[0].Goroutine == id })
	}
	for id := range maxDeadlocks {
		f.feed(selfDeadlock(id))
	}
	f.inForce = func(h hang) bool { return h.(*trace.Deadlock).Cycle[0].Goroutine != 2 }
	f.feed(selfDeadlock(100))
	if kept(2) || !kept(100) {
		t.Errorf("kept the ended one: %t; kept the new one: %t", kept(2), kept(100))
	}
	for id := range 100 {
		f.feed(selfDeadlock(200 + id))
	}
	if !kept(0) || !kept(299) {
		t.Errorf("kept the first: %t; kept the latest: %t", kept(0), kept(299))
	}
}

func TestLossesAddUpAndKeepTheirLatestCause(t *testing.T) {
	f := newFixture("")
	for _, cause := range []string{"old", "new", ""} {
		f.feed(&trace.Totals{Dropped: []trace.Loss{{Reason: "export", Count: 2, Cause: cause}}})
	}
	if got, want := f.look().Dropped, []loss{{"export", 6, "new"}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
