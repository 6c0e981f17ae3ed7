package trace_test

import (
	"errors"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/lockspan/lockspan/internal/testrun"
	"github.com/lockspan/lockspan/trace"
)

func TestTotalsBeginEmptyAndEndFinal(t *testing.T) {
	r := observe(t, trace.Config{})
	timeOuts("inventory", 1)

	records := all[trace.Record](r)
	first, last := records[0].(*trace.Totals), records[len(records)-1].(*trace.Totals)
	equal(t, "entries in the first", len(first.Locks)+len(first.Dropped), 0)
	equal(t, "the first is final", first.Final, false)
	equal(t, "the last is final", last.Final, true)
}

func TestTotalsHaveHistogramsExamplesAndTheHoldersSite(t *testing.T) {
	r := observe(t, trace.Config{})
	holder, waiter := newWorker(t), newWorker(t)
	contend(named("inventory"), holder, waiter)

	var sum trace.Tally
	for _, tally := range r.tallies()["inventory"] {
		sum.Waits, sum.Holds = append(sum.Waits, tally.Waits...), append(sum.Holds, tally.Holds...)
		sum.Sites = append(sum.Sites, tally.Sites...)
	}
	w, h := r.waitOf(waiter), r.holdOf(holder)
	index, _ := slices.BinarySearch(trace.Bounds(), w.Duration)
	waits := only(t, sum.Waits)
	equal(t, "bucket", waits.Index, index)
	equal(t, "sum", waits.Sum, w.Duration)
	equal(t, "example", waits.Example, w.Duration)
	equal(t, "request of the wait", waits.ExampleRequest.SpanID(), w.Request.SpanID())
	equal(t, "request of the hold", only(t, sum.Holds).ExampleRequest.SpanID(), h.Request.SpanID())
	equal(t, "site", only(t, sum.Sites), trace.SiteTally{Site: h.Site(), Holds: 1, Longest: h.Duration, DelayCaused: h.DelayCaused})
}

func TestTotalsFollowTheNumberOfWaitersUpAndDown(t *testing.T) {
	r := observe(t, trace.Config{})
	waiting := func(n int) func() bool {
		return func() bool {
			totals, sum := soFar[*trace.Totals](r), 0
			if len(totals) == 0 {
				return false
			}
			for _, tally := range totals[len(totals)-1].Locks {
				sum += tally.Waiting
			}
			return sum == n
		}
	}
	var giveUps []func()
	for _, w := range newWorkers(t, 2) {
		mu := named("shard")
		mu.Lock()
		giveUps = append(giveUps, w.blockUntilCancelled(mu.LockContext))
	}
	eventually(t, "two are waiting", waiting(2))
	for _, giveUp := range giveUps {
		giveUp()
	}
	eventually(t, "none is waiting", waiting(0))
}

func TestNamesBeyondTheCapAreCountedAsOther(t *testing.T) {
	const names, limit = 1000, 256
	r := observe(t, trace.Config{})
	for i := range names {
		timeOuts("order-"+strconv.Itoa(i), 1)
	}

	tallies := r.tallies()
	equal(t, "names", len(tallies), limit+1)
	other, _ := waitsIn(tallies["(other)"])
	equal(t, "waits under (other)", other, names-limit)
}

func TestDestinationsLossReachesAnIdleObserversTotals(t *testing.T) {
	r := observe(t, trace.Config{})
	r.CountLoss("export", 7, errors.New("refused\xff"))
	loss := only(t, atLeast[*trace.Totals](r, 2)[1].Dropped)
	equal(t, "loss", loss, trace.Loss{Reason: "export", Count: 7, Cause: "refused\uFFFD"})
}

func TestLockWithNoWaitersIsShedAndCountedWhenTooManyAreKept(t *testing.T) {
	testrun.SkipUnderRace(t)
	const locks = 2 * trace.MaxRegistered
	starved := make(chan struct{})
	r := observe(t, trace.Config{MinWait: patience}, trace.Sink{
		Handle: func(trace.Record) {},
		Wants:  func(trace.Record) bool { <-starved; return false }, // holds up the collector
	})
	for range locks {
		timeOuts("inventory", 1)
	}
	close(starved)

	counted, _ := waitsIn(r.tallies()["inventory"])
	equal(t, "more were kept than may be", counted > trace.MaxRegistered, false)
	equal(t, "waits counted or lost", counted+r.lost("queue_full"), locks)
}

func TestTotalsHaveTheLongestWaitThoughItHasNoRecord(t *testing.T) {
	r := observe(t, trace.Config{MinWait: time.Hour})
	holder, waiter := newWorker(t), newWorker(t)
	contend(named("inventory"), holder, waiter)

	tally := only(t, slices.DeleteFunc(r.tallies()["inventory"], func(t trace.Tally) bool { return len(t.Waits) == 0 }))
	equal(t, "longest", tally.Longest, only(t, tally.Waits).Sum)
	equal(t, "its request", tally.LongestRequest.SpanID(), waiter.span.SpanContext().SpanID())
}
