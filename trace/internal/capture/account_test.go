package capture

import (
	"testing"
	"time"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

func TestAccountSettlesAHoldFromItsStampAlone(t *testing.T) {
	var a account
	arrive := func(at, since clock.Instant) {
		a.advance(at, since)
		a.waiting, a.arrivals = a.waiting+1, a.arrivals+1
	}
	arrive(100, 0) // which stamps the lock
	arrive(130, 100)
	a.advance(150, 100) // the first gives up
	a.waiting--
	a.advance(200, 100) // the release
	if waiters, delay := a.caused(a.readAt(100), 200); waiters != 2 || delay != 50+70 || a.blocked != 100 {
		t.Errorf("%d waiters were delayed by %d, and blocked for %d", waiters, delay, a.blocked)
	}

	// The waiter is woken, loses to a barger at 220, and sleeps behind that.
	a.advance(260, 220)
	if waiters, delay := a.caused(a.readAt(220), 260); waiters != 1 || delay != 40 || a.blocked != 140 {
		t.Errorf("%d waiters were delayed by %d, and blocked for %d", waiters, delay, a.blocked)
	}
}

func TestHistoryKeepsTheLongestHoldsAndTheTimeOfTheRest(t *testing.T) {
	const holds, outstanding = 10 * maxSegments, 300
	var h history
	var at clock.Instant
	for i := range holds {
		s := segment{HoldSegment: fact.HoldSegment{Interval: fact.Interval{Start: at, End: at + 100}, Who: newHolder()}}
		if s.Who.Actor = (fact.Actor{Goroutine: int64(i)}); i == outstanding {
			s.End = at + 50_000
		}
		h.add(s, 0)
		at = s.End
	}
	var sum time.Duration
	for i := range h.segments {
		sum += h.segments[i].held()
	}
	main := h.main(fact.Interval{End: 90_000}, -1)
	if len(h.segments) > maxSegments || sum != time.Duration(at) || main.Who.Goroutine != outstanding || main.Holds != 0 {
		t.Errorf("%d segments have %d of %d, and the main one is %+v", len(h.segments), sum, at, main)
	}
}

func TestBriefHoldsArePickedInProportionToTheirLength(t *testing.T) {
	var b shortHoldSampler
	picked := make(map[clock.Instant]time.Duration)
	for i := range 100_000 {
		length := [...]clock.Instant{1, 1, 1, 27}[i%4]
		if sum, ok := b.add(&segment{HoldSegment: fact.HoldSegment{Interval: fact.Interval{End: length}}}, 0, 200); ok {
			picked[length/20] += sum.held
		}
	}
	if share := float64(picked[1]) / float64(picked[0]+picked[1]); share < 0.8 || share > 0.95 {
		t.Errorf("holds that took nine tenths of the time stand for %.2f of it", share)
	}
}
