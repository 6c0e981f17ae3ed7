package capture

import (
	"time"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/follow"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace/internal/admit"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// acquired is for an acquire that did not queue.
func (c *Capture) acquired(e *probe.Event) {
	from := reading{at: e.At}
	if l := c.ledgerOf(e.Lock); l != nil {
		l.advance(e.At, e.Since)
		if from = l.read(); e.Shared {
			l.enter(e.Goroutine)
		}
		l.mu.Unlock()
	}
	if e.Verbose {
		c.beginHold(e, from)
	}
}

// ended is a hold that is being released.
type ended struct {
	fact.Interval
	*probe.Event
	from       reading
	exact      bool
	acquiredAt callsite.Stack // if the acquire was seen, and the hold is long
	waiters    int
	delay      time.Duration
}

func (c *Capture) released(e *probe.Event) {
	h := ended{Event: e}
	seen := e.Verbose && c.endHold(&h)
	l := c.ledgerOf(e.Lock)
	if l == nil {
		if seen {
			h.Interval = fact.Interval{Start: h.from.at, End: e.At}
			c.recordHold(c.admitHold(&h), nil)
		}
		return
	}
	defer c.leave(l, e.Goroutine)
	l.advance(e.At, e.Since)
	switch {
	case seen && h.from.at < l.born:
		h.from = reading{at: h.from.at}
	case seen:
	case e.Since == 0:
		l.relieved(c, &h)
		return
	default:
		h.from, h.exact = l.heldSince(e.Goroutine, e.Shared, e.Since)
		h.exact = h.exact || e.Exact && !e.Shared
	}
	h.Interval = fact.Interval{Start: min(h.from.at, e.At), End: e.At}
	if h.waiters, h.delay = l.caused(h.from, e.At); !e.Shared {
		l.releasedAt = e.At
	}
	l.relieved(c, &h)

	var bucket *fact.Bucket
	if h.waiters > 0 {
		if !e.Muted && !c.config.IsSink(e.Goroutine) {
			bucket = c.counts(l).Holds.Add(h.Duration())
		}
		site := fact.SiteTally{Acquired: h.Site, Holds: 1, Longest: h.Duration(), Delay: h.delay}
		c.blame(l, &h, &spell{Spell: fact.Spell{Interval: h.Interval}}, &site, bucket != nil)
	}
	if !e.Muted && (h.waiters > 0 || e.Verbose) {
		c.recordHold(c.admitHold(&h), bucket)
	}
}

// blame gives a hold that delayed others to its site, and to their waits. At a gate a hold counts
// for its permits' part of the time, so a pool of any size has no more to identify than a mutex has.
func (c *Capture) blame(l *ledger, h *ended, s *spell, site *fact.SiteTally, counted bool) {
	if s.held() < c.blameAfter {
		sum, picked := l.briefs.add(s, site.Delay, c.blameAfter)
		if !picked {
			return
		}
		s.Start, s.Holds, s.Held = sum.start, sum.holds, sum.held
		site.Holds, site.Delay = int64(sum.holds), sum.delay
	}
	h.capture(&site.Stack)
	if counted {
		l.tally.Blame(site)
	}
	if l.first == nil {
		return
	}
	s.Who = newHolder()
	s.Who.Actor = fact.Actor{Stack: site.Stack, Acquired: h.Site}
	if s.Who.Shared, s.Who.Depth = h.Shared, h.MaxDepth; s.Holds == 0 {
		c.identify(s.Who, h)
	}
	l.history.add(*s, l.first.start)
}

// identify makes who the releasing goroutine. That takes the blame for a hold even
// if another acquired it: the waiters were waiting for this release.
func (c *Capture) identify(who *fact.Holder, h *ended) {
	who.Goroutine, who.Request = h.Goroutine, h.request()
	who.Count, who.Handed = 0, h.Handed
	if h.Lock.Traits().Foreign {
		who.Count = h.Count
	}
	if h.Duration() >= c.config.MinWait {
		who.Waits = c.Links(h.Goroutine, h.Interval)
	}
}

// capture records where the hold ends, or where it began if that was kept.
func (h *ended) capture(stack *callsite.Stack) {
	if h.Stack != nil {
		*stack = *h.Stack
	} else {
		stack.Capture()
	}
}

func (h *ended) request() follow.Request {
	if r, ok := requestIn(h.Span); ok {
		return r
	}
	return follow.Releasing(h.Goroutine, follow.Own(), h.Site, h.Start)
}

// admitHold returns the fact of a hold that earns one, or nil. It needs no ledger.
func (c *Capture) admitHold(h *ended) *fact.Hold {
	if h.Duration() < c.config.MinWait || !c.records(h.Goroutine) {
		return nil
	}
	candidate := admit.Candidate{Interval: h.Interval, Class: admit.Hold, Lock: h.Lock, Goroutine: h.Goroutine, Request: h.request()}
	if !c.Gate.Admit(&candidate, nil) {
		return nil
	}
	hold := &fact.Hold{
		Actor: fact.Actor{Goroutine: h.Goroutine, Request: candidate.Request, Acquired: h.Site}, Interval: h.Interval,
		Lock: h.Lock, AcquiredAt: h.acquiredAt, Shared: h.Shared, Count: h.Count, Depth: h.MaxDepth,
		LowerBound: !h.exact, Waiters: h.waiters, Delay: h.delay,
	}
	h.capture(&hold.Stack)
	return hold
}

// recordHold sends hold, and offers it to bucket as an example. Either may be nil.
func (c *Capture) recordHold(hold *fact.Hold, bucket *fact.Bucket) {
	if hold == nil {
		return
	}
	if bucket != nil {
		bucket.Offer(hold.Duration(), hold.Request.Span)
	}
	c.submit(hold.Goroutine, hold)
}
