package timeline

import (
	"math"
	"sort"
	"time"

	"github.com/lockspan/lockspan/internal/follow"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// Slice is a piece of a request's time, and the chain that explains it.
type Slice struct {
	fact.Interval
	Chain    []Step             // begins with the request's own goroutine, and must not be kept
	PassedOn follow.Inheritance // has the span that the request was in
}

// slicesPerRequest is how finely a request is cut, so a cause's share of it is right to within about 2%.
const slicesPerRequest = 64

// Divide calls each for the slices of a request, latest first. They do not overlap, and
// leave out what is not known.
func (r *Reader) Divide(request *fact.Request, each func(*Slice)) {
	c := cutter{Reader: r, each: each, longest: max(1, request.Duration()/slicesPerRequest), left: request.Interval}
	if runtimelink.Patched {
		queued := fact.Interval{Start: request.Start, End: request.Start.Add(request.Timed.Queued())}
		c.left.Start = queued.End
		c.cutLaps(request)
		if queued.Duration() > 0 {
			each(&Slice{Interval: queued, Chain: []Step{{Role: Own, State: probe.StateProcessor}}})
		}
	} else {
		c.cutLockWaits(request)
	}
}

// cutter cuts one request's segments into slices.
type cutter struct {
	*Reader
	each    func(*Slice)
	longest time.Duration
	left    fact.Interval // the part of the request that is before all slices so far
	draws   float64
	slice   Slice
}

func (c *cutter) cutLaps(request *fact.Request) {
	l := c.read(request.Timeline)
	if request.Timeline == 0 {
		l = c.latestOf(request.Timed.Goroutine(), request.Start)
	}
	for ; l != nil && c.left.Duration() > 0; l = c.earlier(l) {
		if l.End <= c.left.Start {
			return
		}
		// The goroutine may have handed the request to another, and gone on to other work.
		if l.passedOn.Timed() == request.Timed {
			for _, s := range l.segments() {
				c.cut(s)
			}
		}
		if l.Start <= c.left.Start || l.raw.Earlier == 0 {
			return
		}
	}
	if c.left.Duration() > 0 {
		c.Lost++
	}
}

// cutLockWaits is for a build without timelines.
func (c *cutter) cutLockWaits(request *fact.Request) {
	waits := append([]*fact.KeptWait(nil), c.keptWaits(request.Timed.Goroutine())...)
	sort.SliceStable(waits, func(i, j int) bool { return waits[i].End > waits[j].End })
	var kept time.Duration
	for _, w := range waits {
		kept += w.Overlap(c.left)
		c.cut(segment{Interval: w.Interval, phase: waiting, wait: w})
	}

	// The others were too brief to keep, or too many. Only their sum is known.
	rest := min(time.Duration(request.Timed.LockWait.Load()), request.Duration()) - kept
	if rest > 0 {
		c.each(&Slice{
			Interval: fact.Interval{Start: request.Start, End: request.Start.Add(rest)},
			Chain:    []Step{{Role: Own, State: probe.StateLock}, {Role: Holder}},
		})
	}
}

// cut follows the part of a segment that is left.
func (c *cutter) cut(s segment) {
	whole := s.Within(c.left)
	if whole.Duration() <= 0 {
		return
	}
	c.left.End = whole.Start
	if s.lap != nil {
		c.slice.PassedOn = s.lap.passedOn
	}
	count := time.Duration(1)
	if s.phase == waiting {
		count = (whole.Duration() + c.longest - 1) / c.longest
	}
	for end := whole.End; count > 0; count-- {
		length := end.Sub(whole.Start) / count
		c.slice.Interval = fact.Interval{Start: end.Add(-length), End: end}
		c.slice.Chain = c.follow(s, end.Add(-length/2), c.nextDraw(), c.slice.Chain[:0])
		c.each(&c.slice)
		end = c.slice.Start
	}
}

// nextDraw steps by the golden ratio, which spreads any run of draws evenly.
func (c *cutter) nextDraw() draw {
	c.draws = math.Mod(c.draws+math.Phi, 1)
	return draw(c.draws)
}
