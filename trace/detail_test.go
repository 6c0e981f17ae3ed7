package trace_test

import (
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/trace"
)

func TestEachDetailReportsMoreThanTheLast(t *testing.T) {
	for detail, want := range map[aqs.Detail]struct{ waits, quietHolds int }{
		aqs.DetailOff: {0, 0}, aqs.DetailContention: {1, 0}, aqs.DetailAll: {1, 1},
	} {
		for _, scope := range []string{"process", "lock"} {
			t.Run(detail.String()+"/"+scope, func(t *testing.T) {
				r := observe(t, trace.Config{})
				busy, quiet := named("busy"), named("quiet")
				if scope == "process" {
					setDetail(t, detail)
				} else {
					busy.SetDetail(detail)
					quiet.SetDetail(detail)
				}
				timeOut(busy)
				visit(quiet)

				equal(t, "waits", len(all[*trace.Wait](r)), want.waits)
				equal(t, "holds", len(all[*trace.Hold](r)), want.waits+want.quietHolds)
			})
		}
	}
}

func TestDetailAllKnowsWhereAndWhenAHoldBegan(t *testing.T) {
	setDetail(t, aqs.DetailAll)
	r := observe(t, trace.Config{MinWait: time.Millisecond})
	var mu aqs.Mutex
	holder := newWorker(t)
	holder.do(func() { enter(&mu) })
	time.Sleep(pause)
	aqs.SetDetail(aqs.DetailOff) // a hold that was seen to begin is seen to end
	holder.do(mu.Unlock)

	h := r.holdOf(holder)
	equal(t, "lower bound", h.LowerBound, false)
	calledFrom(t, h.AcquiredAt, "enter")
	noLess(t, "duration", h.Duration, pause)
	equal(t, "waiters blocked", h.WaitersBlocked, 0)
}

func TestWaitIsReportedThoughDetailGoesOffDuringIt(t *testing.T) {
	r := observe(t, trace.Config{})
	var mu aqs.Mutex
	holder, waiter := newWorker(t), newWorker(t)
	holder.do(mu.Lock)
	waiter.block(func() { visit(&mu) })
	setDetail(t, aqs.DetailOff)
	holder.do(mu.Unlock)
	waiter.finish()
	equal(t, "holder", only(t, r.waitOf(waiter).Blame).Goroutine, holder.id)
}

func TestHoldThatEndedWhileDetailWasOffIsNotBlamedLater(t *testing.T) {
	for _, next := range []string{"the same holder", "another holder"} {
		t.Run(next, func(t *testing.T) {
			r := observe(t, trace.Config{})
			var mu aqs.Mutex
			holder, early, waiter := newWorker(t), newWorker(t), newWorker(t)
			holder.do(mu.Lock)
			early.blockUntilCancelled(mu.LockContext)()
			mu.SetDetail(aqs.DetailOff)
			holder.do(mu.Unlock)
			time.Sleep(pause)
			mu.SetDetail(aqs.DetailDefault)

			if next == "another holder" {
				holder = newWorker(t)
			}
			began := time.Now()
			contend(&mu, holder, waiter)
			noLess(t, "the time since it locked", time.Since(began), r.holdOf(holder).Duration)
			holder.is(only(t, r.waitOf(waiter).Blame).Actor)
		})
	}
}

func TestHookEventsAreRecordsOnlyWhileWanted(t *testing.T) {
	var wanted atomic.Bool
	r := observe(t, trace.Config{Events: wanted.Load})
	mu, w := named("inventory"), newWorker(t)
	w.do(func() {
		timeOut(mu)
		wanted.Store(true)
		timeOut(mu)
	})

	var hooks []string
	for _, e := range all[*trace.Event](r) {
		w.is(e.Actor)
		equal(t, "lock", e.Lock.Name, "inventory")
		hooks = append(hooks, e.Hook)
	}
	equal(t, "events", strings.Join(hooks, " "), "tryAcquire addWaiter tryAcquire park cancelAcquire released")
}
