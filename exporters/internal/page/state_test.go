package page

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/lockspan/lockspan/trace"
)

func TestDeadlockIsActiveOnlyWhileItsWaitsLast(t *testing.T) {
	const s = time.Second
	a, b := mutex(1, "a"), mutex(2, "b")
	report := &trace.Deadlock{Cycle: []trace.Link{
		{Waiter: waiting(1, 10*s, 11*s), Holds: a, Wants: b},
		{Waiter: waiting(2, 10*s, 11*s), Holds: b, Wants: a},
	}}
	forA, forB := queued(a, 1, waiting(2, 10*s, 20*s)), queued(b, 2, waiting(1, 10*s+time.Microsecond, 20*s))
	longQueue := func(holder int64, listedSince time.Duration) []trace.Contention {
		c := queued(b, holder, waiting(9, listedSince, 20*s))
		c.QueueLength = 50
		return []trace.Contention{forA, c}
	}
	crowd := func(since time.Duration) []trace.Contention {
		return slices.Repeat([]trace.Contention{queued(mutex(3, "row"), 8, waiting(9, since, 20*s))}, maxContended)
	}
	both := []trace.Contention{forA, forB}

	for _, c := range []struct {
		name   string
		queues []trace.Contention
		then   trace.Record
		want   state
	}{
		{name: "both still wait", queues: both, want: active},
		{name: "one lock has no waiters", queues: both[:1], want: ended},
		{name: "only others wait", queues: []trace.Contention{forA, queued(b, 2, waiting(9, 0, 20*s))}, want: ended},
		{name: "the goroutine waits anew", queues: []trace.Contention{forA, queued(b, 2, waiting(1, 12*s, 20*s))}, want: ended},
		{name: "hidden behind older waiters", queues: longQueue(2, 0), want: active},
		{name: "hidden, but the lock has changed hands", queues: longQueue(7, 0), want: ended},
		{name: "hidden, but its wait was recorded", queues: longQueue(2, 0), then: &trace.Wait{Lock: b, Waiter: waiting(1, 10*s, 15*s)}, want: ended},
		{name: "a younger waiter is listed", queues: longQueue(2, 12*s), want: ended},
		{name: "an earlier wait is recorded late", queues: both, then: &trace.Wait{Lock: b, Waiter: waiting(1, 9*s, 10*s)}, want: active},
		{name: "hidden behind older locks", queues: crowd(0), want: unknown},
		{name: "younger locks are listed", queues: crowd(12 * s), want: ended},
		{name: "the observer has stopped", then: &trace.Totals{Final: true}, want: unknown},
	} {
		t.Run(c.name, func(t *testing.T) {
			f := newFixture("")
			f.queues = c.queues
			f.feed(report, c.then)
			if got := f.look().Deadlocks[0].State; got != c.want {
				t.Errorf("it is %s, want %s", got, c.want)
			}
		})
	}
}

func TestDeadlockReportedDuringARequestIsNotCalledEnded(t *testing.T) {
	f := newFixture("")
	got := f.snapshot(func() []trace.Contention {
		f.feed(selfDeadlock(1))
		return nil
	})
	if len(got.Deadlocks) != 0 {
		t.Errorf("a deadlock newer than the queues is shown as %s", got.Deadlocks[0].State)
	}
}

func TestStallKeepsItsLatestReportAndEndsWithItsWaiters(t *testing.T) {
	f, cart := newFixture(""), mutex(1, "cart")
	f.uptime = time.Minute
	for _, until := range []time.Duration{5 * time.Second, 15 * time.Second} {
		f.feed(&trace.Stall{Contention: queued(cart, 1, waiting(2, 0, until))})
	}
	for since, want := range map[time.Duration]state{0: active, 14 * time.Second: active, 16 * time.Second: ended} {
		f.queues = []trace.Contention{queued(cart, 1, waiting(3, since, time.Minute))}
		if got := f.look().Stalls; len(got) != 1 || got[0].State != want {
			t.Errorf("with a waiter since %v: %+v, want one that is %s", since, got, want)
		}
	}
}

func TestStallKeepsItsBeginningUntilAnotherTakesItsPlace(t *testing.T) {
	const s = time.Second
	f, cart := newFixture(""), mutex(1, "cart")
	for _, report := range []struct{ from, to, want time.Duration }{{0, 5 * s, 0}, {1, 15 * s, 0}, {20 * s, 25 * s, 20 * s}} {
		f.feed(&trace.Stall{Contention: queued(cart, 1, waiting(2, report.from, report.to))})
		if got := f.look().Stalls[0].Began.Sub(epoch); got != report.want {
			t.Errorf("after %+v it began at %v", report, got)
		}
	}
}

func TestStallOfAHoldOutlastsTheWaitersThatGiveUp(t *testing.T) {
	const s = time.Second
	cart := mutex(1, "cart")
	besieged := func(held, now time.Duration) trace.Contention {
		c := queued(cart, 1, waiting(2, now-s, now))
		c.Held, c.GaveUp = held, 4
		return c
	}
	for _, c := range []struct {
		name   string
		now    time.Duration
		queues []trace.Contention
		then   trace.Record
		want   state
	}{
		{name: "a later caller waits", now: 8 * s, queues: []trace.Contention{besieged(8*s, 8*s)}, want: active},
		{name: "it waits for another hold", now: 8 * s, queues: []trace.Contention{besieged(s, 8*s)}, want: ended},
		{name: "between two callers", now: 6 * s, want: unknown},
		{name: "callers keep giving up", now: 61 * s, then: &trace.Wait{Lock: cart, Waiter: waiting(3, 59*s, 60*s), Err: context.Canceled}, want: unknown},
		{name: "one has got the lock", now: 6 * s, then: &trace.Wait{Lock: cart, Waiter: waiting(3, 5*s, 6*s)}, want: ended},
		{name: "nobody has come for long", now: 61 * s, want: ended},
	} {
		f := newFixture("")
		f.uptime, f.queues = c.now, c.queues
		f.feed(&trace.Stall{Contention: besieged(5*s, 5*s)}, c.then)
		if got := f.look().Stalls[0].State; got != c.want {
			t.Errorf("%s: it is %s, want %s", c.name, got, c.want)
		}
	}
}

func TestStallKeepsItsStackDumpUntilItEnds(t *testing.T) {
	f, cart := newFixture(""), mutex(1, "cart")
	for _, report := range []struct {
		from, to     time.Duration
		status, want string
	}{{0, 5, "sleep", "sleep"}, {0, 15, "", "sleep"}, {0, 35, "select", "select"}, {60, 65, "", ""}} {
		c := queued(cart, 1, waiting(2, report.from, report.to))
		c.Holders[0].Status = report.status
		f.feed(&trace.Stall{Contention: c})
		if got := f.look().Stalls[0].Holders[0].Status; got != report.want {
			t.Errorf("after %+v the holder's status is %q", report, got)
		}
	}
}
