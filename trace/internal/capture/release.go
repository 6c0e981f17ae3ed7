package capture

import (
	"time"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// acquired is for an acquire that did not queue. Below detail "all", we hear of one only if
// it is shared and others are waiting.
func (c *Capture) acquired(e *probe.Event) {
	from := reading{at: e.At}
	if l := c.ledgerOf(e.Lock); l != nil {
		l.advance(e.At, e.Since)
		from = l.read()
		if e.Shared {
			l.noteSharedStart(e.Goroutine)
		}
		l.mu.Unlock()
	}
	if e.Verbose {
		c.beginHold(e, from)
	}
}

// release is the end of a hold, and what has been worked out about that hold.
type release struct {
	fact.Interval
	*probe.Event
	from       reading        // at its start
	exact      bool           // or else it began earlier
	acquiredAt callsite.Stack // if the acquire was seen, and the hold is long
	waiters    int
	delay      time.Duration // summed over those
}

// released handles the end of a hold, on the goroutine that ends it.
func (c *Capture) released(e *probe.Event) {
	r := release{Event: e}
	acquireSeen := e.Verbose && c.endHold(&r)
	l := c.ledgerOf(e.Lock)
	if l == nil {
		if acquireSeen {
			r.Interval = fact.Interval{Start: r.from.at, End: e.At}
			c.recordHold(c.admitHold(&r), nil)
		}
		return
	}
	defer c.unlockLedger(l, e.Goroutine)
	l.advance(e.At, e.Since)

	// Find the hold's start.
	switch {
	case acquireSeen && r.from.at < l.opened: // its reading was of an earlier ledger
		r.from = reading{at: r.from.at}
	case acquireSeen:
	case e.Since == 0: // nobody slept behind it
		c.completeTimedOutWaits(l, &r)
		return
	default:
		r.from, r.exact = l.heldSince(e.Goroutine, e.Shared, e.Since)
		// Only an exclusive holder writes an exact stamp, so that is never a reader's own start.
		r.exact = r.exact || e.Exact && !e.Shared
	}
	r.Interval = fact.Interval{Start: min(r.from.at, e.At), End: e.At}
	r.waiters, r.delay = l.caused(r.from, e.At)
	if !e.Shared {
		l.releasedAt = e.At
	}
	c.completeTimedOutWaits(l, &r)

	var bucket *fact.Bucket
	if r.waiters > 0 {
		counted := !e.Muted && !c.config.IsSink(e.Goroutine)
		if counted {
			bucket = c.tallyOf(l).Holds.Add(r.Duration())
		}
		s := segment{HoldSegment: fact.HoldSegment{Interval: r.Interval}}
		site := fact.SiteTally{Acquired: r.Site, Holds: 1, Longest: r.Duration(), Delay: r.delay}
		c.blame(l, &r, &s, &site, counted)
	}
	if !e.Muted && (r.waiters > 0 || e.Verbose) {
		c.recordHold(c.admitHold(&r), bucket)
	}
}

// blame completes the segment of a hold that delayed others, and puts it in the history for their
// waits. With addToTally, the hold's site is charged too.
//
// A short hold costs a stack only if it is picked as a sample. At a gate a hold counts for its
// permits' part of the time, so a pool of any size has no more to identify than a mutex has.
func (c *Capture) blame(l *ledger, r *release, s *segment, site *fact.SiteTally, addToTally bool) {
	if s.held() < c.shortHold {
		sum, picked := l.shortHolds.add(s, site.Delay, c.shortHold)
		if !picked {
			return
		}
		s.Kind = fact.SiteHolds
		s.Start = sum.start
		s.Holds = sum.holds
		s.Held = sum.held
		site.Holds = int64(sum.holds)
		site.Delay = sum.delay
	}
	r.captureStack(&site.Stack)
	if addToTally {
		l.tally.Blame(site)
	}
	if l.first == nil {
		return
	}
	s.Who = newHolder()
	s.Who.Actor = fact.Actor{Stack: site.Stack, Acquired: r.Site}
	s.Who.Shared = r.Shared
	s.Who.Depth = r.MaxDepth
	if s.Kind == fact.OneHold {
		c.identify(s.Who, r)
	}
	l.history.add(*s, l.first.start)
}

// identify makes who the releasing goroutine. That takes the blame for a hold even
// if another acquired it: the waiters were waiting for this release.
func (c *Capture) identify(who *fact.Holder, r *release) {
	who.Goroutine = r.Goroutine
	who.Request = requestOfRelease(r)
	who.Handed = r.Handed
	if r.Lock.Traits().Foreign {
		who.Count = r.Count
	}
	if r.Goroutine == runtimelink.Goroutine() { // a gate names the goroutine that acquired
		who.Timeline = timelineOf(r.Duration())
	}
	if r.Duration() >= c.config.MinWait {
		who.Waits = c.EndedWaits(r.Goroutine, r.Interval)
	}
}

// timelineOf returns the caller's timeline if that says anything of a hold which ends now, or else 0. The
// wait for the lock itself ended as the hold began, and says nothing.
func timelineOf(held time.Duration) runtimelink.Handle {
	var latest runtimelink.Interval
	timeline := runtimelink.Timeline()
	if _, ok := timeline.Read(&latest); !ok || latest.Resumed.Age(runtimelink.Nanotime()) > int64(held)-runtimelink.StampError {
		return 0
	}
	return timeline
}

// captureStack records where the hold ends, or where it began if that was kept.
func (r *release) captureStack(stack *callsite.Stack) {
	if r.Stack != nil {
		*stack = *r.Stack
	} else {
		stack.Capture()
	}
}

// admitHold returns the fact of a hold that earns one, or nil. It needs no ledger.
func (c *Capture) admitHold(r *release) *fact.Hold {
	if r.Duration() < c.config.MinWait || !c.mayRecord(r.Goroutine) {
		return nil
	}
	ended := candidate{
		Interval:  r.Interval,
		record:    holdRecord,
		lock:      r.Lock,
		goroutine: r.Goroutine,
		request:   requestOfRelease(r),
	}
	if !c.admit(&ended, nil) {
		return nil
	}
	hold := &fact.Hold{
		Actor:      fact.Actor{Goroutine: r.Goroutine, Request: ended.request, Acquired: r.Site},
		Interval:   r.Interval,
		Lock:       r.Lock,
		AcquiredAt: r.acquiredAt,
		Shared:     r.Shared,
		Count:      r.Count,
		Depth:      r.MaxDepth,
		LowerBound: !r.exact,
		Waiters:    r.waiters,
		Delay:      r.delay,
	}
	r.captureStack(&hold.Stack)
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
	c.Inbox.send(hold.Goroutine, hold)
}
