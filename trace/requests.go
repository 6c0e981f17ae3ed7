package trace

import (
	"sort"
	"time"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/follow"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace/internal/capture"
	"github.com/lockspan/lockspan/trace/internal/fact"
	"github.com/lockspan/lockspan/trace/internal/timeline"
)

// requestsState is the part of the collector that looks into slow and stuck requests. It does so at
// its ticks, so that one look at the process's goroutines serves all the requests since the last.
type requestsState struct {
	pending []*fact.Request

	// nextStuck is when an open request may next need a record, or 0 if none is open.
	nextStuck clock.Instant

	stacks timeline.Stacks
	reader *timeline.Reader // nil until it is needed after a tick
}

const maxPendingRequests = 2048

// timelines returns the reader for this tick.
func (c *collector) timelines() *timeline.Reader {
	if c.reader == nil {
		c.reader = timeline.NewReader(&lockWaits{Capture: c.capture}, &c.stacks)
	}
	return c.reader
}

// lockWaits implements timeline.Locks.
type lockWaits struct {
	*capture.Capture
	all *fact.Snapshot // nil until it is needed
}

func (l *lockWaits) PresentWait(goroutine int64) *fact.KeptWait {
	if l.all == nil {
		l.all = l.AllWaits()
	}
	if w := l.all.Waits[goroutine]; w != nil {
		return l.DividePresent(w)
	}
	return nil
}

func (c *collector) takeRequest(f *fact.Request) {
	if len(c.pending) == maxPendingRequests {
		c.losses.add(lossQueueFull, 1, nil)
		return
	}
	c.pending = append(c.pending, f)
}

// emitRequests makes the records of the pending requests, for as long as its share of a processor allows.
// Those that are left have been counted, and the others stand for them.
func (c *collector) emitRequests() {
	for _, f := range inTurnsByRoute(c.pending) {
		began := clock.Now()
		switch {
		case !c.capture.IsSlow(f):
			c.emit(describeRequest(f))
		case c.pace.requests.Allows(began):
			record, tally := describeSlowRequest(f, c.timelines())
			c.pace.requests.Spend(began)
			c.totals.route(record.Name).Add(tally)
			c.emit(record)
		default:
			c.losses.add(lossRateLimit, 1, nil)
		}
	}
	c.pending = nil
}

// inTurnsByRoute puts each route's first request before any route's second, and so on. A flood of
// slow requests on one route then does not crowd out those of the others.
func inTurnsByRoute(requests []*fact.Request) []*fact.Request {
	turns := make(map[*fact.Request]int, len(requests))
	seen := make(map[string]int)
	for _, f := range requests {
		route := f.Timed.Route()
		turns[f] = seen[route]
		seen[route]++
	}
	sort.SliceStable(requests, func(i, j int) bool { return turns[requests[i]] < turns[requests[j]] })
	return requests
}

// dropReader ends a tick's look at the timelines.
func (c *collector) dropReader() {
	if c.reader != nil && c.reader.Lost > 0 {
		c.losses.add(lossOverwritten, int64(c.reader.Lost), nil)
	}
	c.reader = nil
}

// stuckAfter returns the age at which a request is stuck, or 0 for never. Without the runtime's patch
// nothing could be said of one, and a stream cannot be told from it.
func (c *collector) stuckAfter() time.Duration {
	if !runtimelink.Patched || c.config.StallAfter == 0 || c.config.SlowRequest == 0 {
		return 0
	}
	return max(c.config.StallAfter, c.config.SlowRequest)
}

// findStuck adds the stuck requests that are due for a record to the pending ones. With all, as at an
// exit, that is every open one that is slow, since it may get no later chance.
func (c *collector) findStuck(now clock.Instant, all bool) {
	after := c.stuckAfter()
	begun := c.capture.TakeRequestsBegun()
	if after == 0 {
		return
	}
	if all || c.nextStuck != 0 && now >= c.nextStuck {
		c.nextStuck = 0
		for t := range follow.OpenRequests {
			c.checkOpen(t, now, all)
		}
	}
	if begun {
		c.lookAgainBy(now.Add(after - tickInterval))
	}
}

func (c *collector) checkOpen(t *follow.Timed, now clock.Instant, evenIfNotDue bool) {
	due := func() clock.Instant { return t.Start().Add(max(c.stuckAfter(), 2*time.Duration(t.Counted.Load()))) }
	if now >= due() || evenIfNotDue && now.Sub(t.Start()) >= c.config.SlowRequest {
		if f := c.capture.Stuck(t, now); f != nil {
			c.takeRequest(f)
		}
	}
	c.lookAgainBy(due())
}

func (c *collector) lookAgainBy(at clock.Instant) {
	if c.nextStuck == 0 || at < c.nextStuck {
		c.nextStuck = at
	}
}

// activityOf says in b what its holder was doing meanwhile.
func (c *collector) activityOf(b *Blame, who *fact.Holder, during fact.Interval) {
	const shortest = 10 * time.Millisecond // a shorter hold may have no lap of its own
	const maxCalls = 12
	began := clock.Now()
	if !runtimelink.Patched || during.Duration() < shortest || !c.pace.activities.Allows(began) {
		return
	}
	defer c.pace.activities.Spend(began)
	status, calls := c.timelines().Activity(who, during)
	b.Status = clean(status, maxName)
	b.Activity = sites(calls[max(0, len(calls)-maxCalls):])
}
