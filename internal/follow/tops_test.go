package follow

import (
	"context"
	"runtime/pprof"
	"testing"
	"time"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/goroutine"
)

func TestGoroutineThatLostItsSeatKeepsItsRequest(t *testing.T) {
	needLabels(t)
	root := start(none)
	for i := range int64(2 * perBucket) {
		n := open(&fullNode{goroutine: goroutine.ID() + (i+1<<40)*buckets})
		takeSeat(n)
		defer n.end()
	}
	if s, _ := latest(goroutine.ID(), nil); s != nil {
		t.Fatal("it still has a seat")
	}
	start(root).End()
	expect(t, root)
}

func TestGoroutineVacatesItsSeatAfterItsFirstRequestAndKeepsItsTurn(t *testing.T) {
	needLabels(t)
	for _, ctx := range []context.Context{context.Background(), labelled("tenant", "a")} {
		elsewhere(func() {
			pprof.SetGoroutineLabels(ctx)
			outside := acquire().Tag()
			first := start(none)
			leaked := acquire()
			start(first).End()
			first.End()
			vacated, last := latest(goroutine.ID(), nil)
			if vacated == nil || last != nil {
				t.Errorf("its seat is %p and its node %p", vacated, last)
			}

			second := start(none)
			defer second.End()
			want := tagAfter(leaked.Tag())
			if want == outside {
				want = tagAfter(want)
			}
			if s, _ := latest(goroutine.ID(), nil); s != vacated || acquire().Tag() != want {
				t.Errorf("its seat is %p and its tag %d, want %p and %d", s, acquire().Tag(), vacated, want)
			}
			is(t, Holding(goroutine.ID(), acquire(), time.Now()), second, false)
		})
	}
}

func TestGoroutineWhoseRequestsEndElsewhereKeepsOneSeat(t *testing.T) {
	needLabels(t)
	for range 2 * perBucket {
		endElsewhere(start(none))
	}
	seats, b := 0, bucketOf(goroutine.ID())
	for i := range b.seats {
		if b.seats[i].ticket.Load()/callsite.Tags == goroutine.ID() {
			seats++
		}
	}
	if seats != 1 {
		t.Errorf("it has %d seats", seats)
	}
}

func TestVacatedSeatKnowsTheLatestTagBetterThanStaleLabels(t *testing.T) {
	needLabels(t)
	var leaked callsite.Mark
	for range 3 * callsite.Tags {
		request := start(none, server)
		if leaked != 0 {
			is(t, holding(leaked), none, false)
		}
		call := start(none, client)
		leaked = acquire()
		call.End()
		endElsewhere(request)
	}
}
