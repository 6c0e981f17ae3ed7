package trace_test

import (
	"context"
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace"
)

func isWait(r trace.Record) bool {
	_, ok := r.(*trace.Wait)
	return ok
}

func TestSinkGetsOnlyWhatItWants(t *testing.T) {
	var got []trace.Record
	r := observe(t, trace.Config{}, trace.Sink{Wants: isWait, Handle: func(r trace.Record) { got = append(got, r) }})
	timeOut(new(aqs.Mutex))
	want := only(t, all[*trace.Wait](r))
	equal[trace.Record](t, "record", only(t, got), want)
}

func TestSinkThatFailsLosesOnlyThatRecordAndIsCounted(t *testing.T) {
	const waits = 10
	var calls atomic.Int64
	failing := func(fail func()) func(trace.Record) {
		return func(r trace.Record) {
			if isWait(r) {
				calls.Add(1)
			}
			fail()
		}
	}
	panics := failing(func() { panic("broken") })
	for name, sink := range map[string]trace.Sink{
		"Handle panics":       {Handle: panics},
		"Handle calls Goexit": {Handle: failing(runtime.Goexit)},
		"Wants panics":        {Handle: panics, Wants: func(r trace.Record) bool { panics(r); return true }},
	} {
		t.Run(name, func(t *testing.T) {
			calls.Store(0)
			r := observe(t, trace.Config{}, sink)
			for range waits {
				timeOut(new(aqs.Mutex))
			}
			eventually(t, "each wait and hold is reported lost", func() bool { return r.lost("sink_panic") == 2*waits })
			equal(t, "the other sink's waits", len(all[*trace.Wait](r)), waits)
			equal(t, "waits offered to the failing sink", calls.Load(), waits)
		})
	}
}

func TestBlockedSinkHoldsUpNeitherLocksNorOtherSinks(t *testing.T) {
	const waits = trace.QueueSize + 1000
	stuck := make(chan struct{})
	var handled int64
	r := observe(t, trace.Config{}, trace.Sink{Wants: isWait, Handle: func(trace.Record) { <-stuck; handled++ }})
	var mu aqs.Mutex
	for i := 1; i <= waits; i++ {
		if timeOut(&mu); i%500 == 0 || i == waits {
			atLeast[*trace.Wait](r, i)
		}
	}
	close(stuck)

	equal(t, "the other sink's waits", len(all[*trace.Wait](r)), waits)
	equal(t, "handled or counted as lost", handled+r.lost("queue_full"), waits)
	equal(t, "more than its queue was kept", handled > trace.QueueSize, false)
}

func TestBlockedSinkDoesNotKeepTheLastRecordsFromOthers(t *testing.T) {
	stuck := make(chan struct{})
	r := observe(t, trace.Config{MaxPerTrace: 1}, trace.Sink{Handle: func(trace.Record) { <-stuck }})
	for range trace.QueueSize { // the waits fill most of its queue, and their summaries more than the rest
		_, span := tracer.Start(context.Background(), "request")
		timeOuts("inventory", 2)
		span.End()
		keepPace(r.Inbox)
	}
	stopped := make(chan error)
	go func() { stopped <- r.Stop(context.Background()) }()
	defer func() {
		close(stuck)
		equal(t, "error", <-stopped, nil)
	}()
	eventually(t, "the other sink has its final totals", func() bool {
		totals := soFar[*trace.Totals](r)
		return len(totals) > 0 && totals[len(totals)-1].Final
	})
}

func TestSinkThatWaitsForAnObservedLockCausesNoFeedback(t *testing.T) {
	atBothDetails(t, func(t *testing.T) {
		own := named("log writer")
		var handled atomic.Int64
		r := observe(t, trace.Config{Events: func() bool { return true }}, trace.Sink{Handle: func(trace.Record) {
			timeOut(own)
			handled.Add(1)
		}})
		eventually(t, "the sink has waited", func() bool { return handled.Load() > 0 })

		equal(t, "records", len(all[trace.Record](r)), len(all[*trace.Totals](r)))
		waits, _ := waitsIn(r.tallies()["log writer"])
		equal(t, "waits counted, each of which would cause another", waits, 0)
	})
}

func TestSinkThatHoldsUpTheProgramIsNamed(t *testing.T) {
	var mu aqs.Mutex
	locked, release := make(chan int64), make(chan struct{})
	r := observe(t, trace.Config{}, trace.Sink{Handle: func(r trace.Record) {
		if totals, ok := r.(*trace.Totals); ok && !totals.Final && !closed(release) {
			mu.Lock()
			locked <- runtimelink.Goroutine()
			<-release
			mu.Unlock()
		}
	}})
	sink, waiter := <-locked, newWorker(t)
	waiter.block(func() { visit(&mu) })
	close(release)
	waiter.finish()
	equal(t, "holder", only(t, r.waitOf(waiter).Blame).Goroutine, sink)
}

func closed(c chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

func TestSinkMayStopTheObserver(t *testing.T) {
	observer, stopped := make(chan *trace.Observer, 1), make(chan error)
	r := observe(t, trace.Config{}, trace.Sink{Wants: isWait, Handle: func(trace.Record) { stopped <- stopPatiently(<-observer) }})
	observer <- r.Observer
	timeOut(new(aqs.Mutex))
	equal(t, "error", <-stopped, nil)
	equal(t, "the other sink's waits", len(soFar[*trace.Wait](r)), 1)
}
