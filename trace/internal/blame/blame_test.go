package blame

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// A holder's function is the first word of its stack, as a letter.
func function(who *fact.Holder) string { return strings.TrimRight(string(rune(who.Stack[0])), "\x00") }

func held(goroutine int64, function rune, start, end clock.Instant) fact.HoldSegment {
	who := &fact.Holder{Actor: fact.Actor{Goroutine: goroutine}}
	who.Stack[0] = uintptr(function)
	return fact.HoldSegment{Interval: fact.Interval{Start: start, End: end}, Who: who}
}

func sampled(function rune, start, end clock.Instant, holds int, sum time.Duration) fact.HoldSegment {
	s := held(0, function, start, end)
	s.Kind, s.Holds, s.Held = fact.SiteHolds, holds, sum
	return s
}

func byPermits(s fact.HoldSegment, share time.Duration) fact.HoldSegment {
	s.ByPermits, s.Held = true, share
	return s
}

func queued(goroutine int64, start, end clock.Instant) fact.HoldSegment {
	s := held(goroutine, 'w', start, end)
	s.Kind = fact.QueuedWriter
	return s
}

// text is a division as "function goroutine=share×holds ... others wakeUp".
func (v Division) text() string {
	var b strings.Builder
	for _, c := range v.Culprits {
		fmt.Fprintf(&b, "%s%d=%d×%d", c.function, c.Who.Goroutine, c.Share, c.Holds)
		for _, m := range c.Members {
			fmt.Fprintf(&b, ",%d", m.Goroutine)
		}
		if c.Queued {
			b.WriteString("(queued)")
		}
		b.WriteByte(' ')
	}
	return fmt.Sprintf("%s%d %d", &b, v.Others, v.WakeUp)
}

func TestAWaitIsDividedExactly(t *testing.T) {
	wait := fact.Interval{Start: 1000, End: 2000}
	for _, c := range []struct {
		name     string
		blocked  time.Duration
		segments []fact.HoldSegment
		want     string
	}{
		{"nobody known", 700, nil, "700 300"},
		{"a hold from before", 900, []fact.HoldSegment{held(1, 'a', 0, 1900)}, "a1=900×1 0 100"},
		{"a hold that ended before", 0, []fact.HoldSegment{held(1, 'a', 0, 1000)}, "0 1000"},
		{"readers share their overlap", 1000, []fact.HoldSegment{held(1, 'a', 1000, 1400), held(2, 'a', 1000, 2000)}, "a2=800×1 a1=200×1 0 0"},
		{"one holder twice", 800, []fact.HoldSegment{held(1, 'a', 1000, 1300), held(1, 'a', 1500, 2000)}, "a1=800×2 0 200"},
		{"an unknown holder", 1000, []fact.HoldSegment{held(0, 0, 1000, 2000)}, "1000 0"},
		{"five functions", 1000, []fact.HoldSegment{
			held(1, 'a', 1000, 1100), held(2, 'b', 1100, 1250), held(3, 'c', 1250, 1450), held(4, 'd', 1450, 1680), held(5, 'e', 1680, 2000),
		}, "e5=320×1 d4=230×1 c3=200×1 b2=150×1 100 0"},
		{"one function, and one that stands out", 1000, []fact.HoldSegment{
			held(1, 'a', 1000, 1100), held(2, 'a', 1100, 1250), held(3, 'a', 1250, 1450), held(4, 'a', 1450, 1680), held(5, 'a', 1680, 2000),
		}, "a4=680×4,4,3,2,1 a5=320×1 0 0"},
		{"samples count as far as they overlap", 600, []fact.HoldSegment{sampled('a', 0, 2000, 40, 1000)}, "a0=500×20 100 400"},
		{"samples are scaled to the time left", 900, []fact.HoldSegment{held(1, 'b', 1000, 1600), sampled('a', 1000, 2000, 9, 900)}, "b1=600×1 a0=299×9 1 100"},
		{"a small sample is noise", 5, []fact.HoldSegment{sampled('a', 1000, 1005, 1, 5)}, "5 995"},
		{"a queued writer that then held", 1000, []fact.HoldSegment{
			held(1, 'a', 900, 1700), queued(2, 900, 1700), held(2, 'b', 1700, 2000),
		}, "a1=700×1 b2=300×1(queued) 0 0"},
		{"a queued writer that gave up", 1000, []fact.HoldSegment{held(1, 'a', 900, 2000), queued(2, 900, 2000)}, "a1=1000×1 2=0×0(queued) 0 0"},
		{"permits in one function count together", 1000, []fact.HoldSegment{
			byPermits(held(1, 'a', 900, 2000), 400), byPermits(held(2, 'b', 900, 2000), 300), byPermits(held(3, 'b', 900, 2000), 300),
		}, "b2=600×2,2,3 a1=400×1 0 0"},
		{"holders of the only permit stay apart", 1000, []fact.HoldSegment{
			byPermits(held(1, 'a', 900, 1600), 600), byPermits(held(2, 'a', 1600, 2000), 400),
		}, "a1=600×1 a2=400×1 0 0"},
		{"permits are scaled alike, named or not", 100, []fact.HoldSegment{
			byPermits(held(1, 'a', 900, 2000), 200), byPermits(sampled('b', 1000, 2000, 8, 0), 800),
		}, "b0=79×8 a1=19×1 2 900"},
		{"a writer that came later", 1000, []fact.HoldSegment{held(1, 'a', 900, 2000), queued(2, 1100, 2000)}, "a1=1000×1 0 0"},
	} {
		if got := new(Divider).Divide(wait, c.blocked, c.segments, function).text(); got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", c.name, got, c.want)
		}
	}
}

func TestAReleaseReplacesWhatWasKnownOfAHolder(t *testing.T) {
	s := held(1, 'a', 0, 10)
	s.Who.Release.Store(held(2, 'b', 0, 0).Who)
	if got := new(Divider).Divide(s.Interval, 10, []fact.HoldSegment{s}, function).text(); got != "b2=10×1 0 0" {
		t.Errorf("division = %s", got)
	}
}

func waiting(who *fact.Holder, start, end clock.Instant, by fact.HoldSegment) {
	who.Waits = append(who.Waits, &fact.HolderWait{Waiter: fact.Waiter{Actor: who.Actor, Interval: fact.Interval{Start: start, End: end}}, By: by})
}

func follow(s fact.HoldSegment) []Hop {
	c := Culprit{Interval: s.Interval, Who: s.Who, Holds: 1}
	return Follow(&c, func(who *fact.Holder, _ fact.Interval) []*fact.HolderWait { return who.Waits })
}

func TestAChainIsCutToTheWaitThatItExplains(t *testing.T) {
	first, second, third := held(1, 'a', 100, 200), held(2, 'b', 0, 180), held(3, 'c', 0, 150)
	waiting(first.Who, 0, 50, third) // before the wait
	waiting(first.Who, 60, 190, second)
	waiting(second.Who, 10, 160, third)

	hops := follow(first)
	if len(hops) != 1 || hops[0].Interval != (fact.Interval{Start: 100, End: 190}) || hops[0].By.Share != 80 {
		t.Fatalf("hops = %+v", hops)
	}
	if next := hops[0].Next; len(next) != 1 || next[0].By.Who != third.Who || next[0].By.Share != 50 {
		t.Errorf("next = %+v", next)
	}
}

func TestADeadlockIsFollowedOnceRound(t *testing.T) {
	a, b := held(1, 'a', 0, 10), held(2, 'b', 0, 10)
	waiting(a.Who, 0, 10, b)
	waiting(b.Who, 0, 10, a)
	depth := 0
	for hops := follow(a); len(hops) > 0; hops = hops[0].Next {
		depth++
	}
	if depth != 2 {
		t.Errorf("depth = %d, want 2", depth)
	}
}

// Before and after its own hold, a member may be waiting for the pool like anyone else.
func TestGroupKnowsWhenTheMemberThatStandsForItHeld(t *testing.T) {
	segments := []fact.HoldSegment{
		byPermits(held(1, 'a', 1000, 1300), 150),
		byPermits(held(2, 'a', 1300, 1700), 200),
		byPermits(held(3, 'a', 1700, 2000), 150),
	}
	group := new(Divider).Divide(fact.Interval{Start: 1000, End: 2000}, 1000, segments, function).Culprits[0]
	if group.Who.Goroutine != 2 || group.Own != segments[1].Interval || group.Duration() != 1000 {
		t.Errorf("the group is %+v", group)
	}
}
