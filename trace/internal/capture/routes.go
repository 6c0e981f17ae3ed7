package capture

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/follow"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// Every request is counted under its route, in a tally that the collector takes at its next tick.
// Only a slow one becomes a fact.

// routeTallies has a set of tallies for each few goroutines, so that requests seldom meet at a mutex.
type routeTallies struct {
	_     runtimelink.CacheLinePad
	begun atomic.Bool // a request has begun since the collector last asked
	sets  [256]routeSet
}

type routeSet struct {
	_      runtimelink.CacheLinePad
	mu     sync.Mutex
	used   atomic.Bool
	byName map[string]*fact.RouteTally
}

const maxRoutesPerSet = 256

// RequestBegan implements follow.Timekeeper. It sees to it that the collector will look for stuck requests.
func (c *Capture) RequestBegan() {
	if !c.routes.begun.Load() {
		runtimelink.KeepTimelines()
		c.routes.begun.Store(true)
		c.Inbox.Wake()
	}
}

// TakeRequestsBegun reports whether any has begun since the last call.
func (c *Capture) TakeRequestsBegun() bool { return c.routes.begun.Swap(false) }

// ended is the value of Timed.Counted once the request has ended.
const ended = -1

// RequestEnded implements follow.Timekeeper.
func (c *Capture) RequestEnded(t *follow.Timed, timeline runtimelink.Handle) {
	if !c.mayRecord(t.Goroutine()) {
		return
	}
	r := fact.Request{
		Interval: fact.Interval{Start: t.Start(), End: t.End()},
		Timed:    t,
		Timeline: timeline,
		Counted:  time.Duration(t.Counted.Swap(ended)),
	}
	c.count(&r)

	// An exporter that makes the request's span needs to hear of its end, if a wait is to go under that.
	span := t.Span()
	hasOwnSpan := span.IsValid() && !span.IsRemote()
	if c.IsSlow(&r) || t.Recorded.Load() && !hasOwnSpan {
		sent := r // a copy, so that only these allocate
		c.Inbox.sendLowPriority(t.Goroutine(), &sent)
	}
}

// IsSlow reports whether r is a slow request.
func (c *Capture) IsSlow(r *fact.Request) bool { return r.Duration() >= c.config.SlowRequest }

// Stuck counts an open request up to now, and returns its fact. It returns nil if that has just ended.
func (c *Capture) Stuck(t *follow.Timed, now clock.Instant) *fact.Request {
	r := &fact.Request{Interval: fact.Interval{Start: t.Start(), End: now}, Timed: t, Stuck: true}
	counted := t.Counted.Load()
	if counted == ended || !t.Counted.CompareAndSwap(counted, int64(r.Duration())) {
		return nil
	}
	r.Counted = time.Duration(counted)
	c.count(r)
	return r
}

// count adds to its route's tally what has not been counted of r.
func (c *Capture) count(r *fact.Request) {
	set := &c.routes.sets[uint64(r.Timed.Goroutine())%uint64(len(c.routes.sets))]
	set.mu.Lock()
	defer set.mu.Unlock()
	tally := set.tallyOf(r.Timed.Route())
	if !set.used.Load() {
		set.used.Store(true)
		c.Inbox.Wake()
	}

	length := r.Duration()
	uncounted := max(0, length-r.Counted)
	isNew := r.Counted == 0
	tally.Time += uncounted
	if isNew {
		tally.CountDuration(length)
	}
	if length > tally.Longest {
		tally.Longest = length
		tally.LongestRequest = r.Timed.Span()
	}
	if !c.IsSlow(r) {
		tally.LockWait += min(length, time.Duration(r.Timed.LockWait.Load()))
		return
	}
	tally.SlowTime += uncounted
	if isNew {
		tally.Slow++
	}
	if isNew && r.Stuck {
		tally.Stuck++
	}
}

func (s *routeSet) tallyOf(name string) *fact.RouteTally {
	if tally := s.byName[name]; tally != nil {
		return tally
	}
	if len(s.byName) >= maxRoutesPerSet && name != fact.OtherName {
		return s.tallyOf(fact.OtherName)
	}
	if s.byName == nil {
		s.byName = make(map[string]*fact.RouteTally)
	}
	tally := new(fact.RouteTally)
	s.byName[name] = tally
	return tally
}

// TakeRoutes gives the collector the tallies since its last call. A name can come more than once.
func (c *Capture) TakeRoutes(take func(name string, tally *fact.RouteTally)) {
	for i := range c.routes.sets {
		set := &c.routes.sets[i]
		if !set.used.Load() {
			continue
		}
		set.mu.Lock()
		tallies := set.byName
		set.byName = nil
		set.used.Store(false)
		set.mu.Unlock()
		for name, tally := range tallies {
			take(name, tally)
		}
	}
}
