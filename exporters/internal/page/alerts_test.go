package page

import (
	"testing"
	"time"

	"github.com/lockspan/lockspan/trace"
)

func TestHangsAreActiveWhileInForceAndUnknownOnceTheObserverStops(t *testing.T) {
	f, cart := newFixture(""), mutex(1, "cart")
	f.feed(selfDeadlock(1))
	for _, until := range []time.Duration{5 * time.Second, 15 * time.Second} {
		f.feed(&trace.Stall{Contention: queued(cart, 1, waiting(2, 0, until))})
	}
	expect := func(want state) {
		t.Helper()
		if s := f.look(); len(s.Stalls) != 1 || s.Stalls[0].State != want || s.Deadlocks[0].State != want {
			t.Errorf("got %+v and %+v, want one of each that is %s", s.Stalls, s.Deadlocks, want)
		}
	}
	expect(active)
	f.inForce = func(hang) bool { return false }
	expect(ended)
	f.feed(&trace.Totals{Final: true})
	expect(unknown)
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
