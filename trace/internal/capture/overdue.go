package capture

import (
	"cmp"
	"slices"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// overdueHolds is the holds that have outlasted a waiter, who timed out or was cancelled.
//
// Blame otherwise comes from releases, and these have made none. So the waiter that gives up
// asks the lock who holds it, and leaves the answer in the ledger, which serves three ends:
//
//   - Its own wait is blamed on them, as far as they are known: by where they acquired.
//   - When one releases soon after, that wait learns the rest (completeTimedOutWaits).
//   - A lock whose waiters all give up in turn is still seen to be stalled, since the time
//     runs on from one waiter to the next for as long as the holds are the same.
type overdueHolds struct {
	firstStamp clock.Instant // from when they have kept others waiting; 0 if there are none
	stamp      clock.Instant // the lock's, when a waiter last saw them
	gaveUp     int           // how many waiters have given up on them
	segments   []fact.HoldSegment

	// lastSnapshot is the lock as the last waiter left it, if that is a stall.
	// Without a waiter, nobody may look at the lock itself.
	lastSnapshot *fact.LockSnapshot
}

func (o *overdueHolds) exist() bool { return o.firstStamp != 0 }

// stampAtEnd returns the stamp that applies as w ends. A release frees the lock before it is reported. A
// waiter that gives up in between finds no stamp, though it has slept behind that hold until now.
func (l *ledger) stampAtEnd(w *wait) clock.Instant {
	e := w.event
	if e.Err != nil && e.Since == 0 && l.releasedAt < w.firstStamp {
		return w.firstStamp
	}
	return e.Since
}

// noteOverdue is for a waiter that gives up, and so leaves the holders behind.
func (c *Capture) noteOverdue(l *ledger, w *wait, stamp clock.Instant) {
	e := w.event
	if stamp == 0 { // the lock is free, or has only just been taken
		return
	}
	overdue := &l.overdue
	if stamp != overdue.stamp {
		c.findOverdue(l, w, stamp)
	}
	for i := range overdue.segments {
		overdue.segments[i].End = e.At
	}
	stalled := c.config.StallAfter > 0 && e.At.Sub(overdue.firstStamp) >= c.config.StallAfter
	if stalled && l.waiting == 1 && overdue.lastSnapshot == nil {
		overdue.lastSnapshot = c.snapshotOf(l)
		l.addWaiters(overdue.lastSnapshot, e.At)
	}
	overdue.gaveUp++
}

// findOverdue replaces the overdue holds by the present ones, since the lock has a new stamp.
func (c *Capture) findOverdue(l *ledger, w *wait, stamp clock.Instant) {
	before := l.overdue
	occupancy := w.event.Subject.Occupancy()
	l.clearOverdue()
	l.overdue = overdueHolds{firstStamp: stamp, stamp: stamp}
	if occupancy.Since != stamp { // it has changed hands just now
		if w.event.Holder != 0 && l.releasedAt < stamp { // and the release has yet to be reported
			l.overdue.segments = l.unreleasedSegments(nil, stamp)
		}
		return
	}
	occupancy.Holders = occupancy.Holders[:min(len(occupancy.Holders), probe.MaxHolders)]
	holders := c.holders(w, &occupancy)
	l.overdue.segments = l.unreleasedSegments(holders, stamp)
	if before.includeOneOf(holders, &occupancy) {
		l.overdue.firstStamp = before.firstStamp
		l.overdue.gaveUp = before.gaveUp
	}
}

// unreleasedSegments returns a segment for each holder, which has no end yet.
func (l *ledger) unreleasedSegments(holders []*fact.Holder, stamp clock.Instant) (segments []fact.HoldSegment) {
	if len(holders) == 0 {
		holders = []*fact.Holder{{Shared: true, Depth: 1, Unreleased: true}} // for the first release to fill in
	}
	for _, who := range holders {
		from, _ := l.heldSince(who.Goroutine, who.Shared, stamp)
		segments = append(segments, fact.HoldSegment{Interval: fact.Interval{Start: from.at}, Who: who})
	}
	return segments
}

// includeOneOf reports whether one of the present holders is a reader whose hold is already overdue.
// That can be so although the stamp is new, because a stamp is erased when a writer gives up, while
// the readers go on. holders must be in the order of occupancy's.
func (o *overdueHolds) includeOneOf(holders []*fact.Holder, occupancy *probe.Occupancy) bool {
	for i, who := range holders {
		namedByLock := len(occupancy.Holders) > 0 // or else by sharedHoldersSeen, which cannot tell old from new
		mayBeOld := !namedByLock || occupancy.Holders[i].Outlasted
		if mayBeOld && o.includeReader(who) {
			return true
		}
	}
	return false
}

func (o *overdueHolds) includeReader(who *fact.Holder) bool {
	if !who.Shared || who.Goroutine == 0 {
		return false
	}
	return slices.ContainsFunc(o.segments, func(s fact.HoldSegment) bool {
		return s.Who.Shared && s.Who.Goroutine == who.Goroutine && s.Who.Acquired == who.Acquired
	})
}

// clearOverdue is for when the lock has moved on. Those who are still queued have waited for
// the overdue holds too, so these go into the history. A gate is asked about its holders instead.
func (l *ledger) clearOverdue() {
	if !l.overdue.exist() {
		return
	}
	for _, s := range l.overdue.segments {
		if l.first != nil && s.End > l.first.start && !l.isGate() {
			l.history.add(segment{HoldSegment: s, inFact: true}, l.first.start)
		}
	}
	l.overdue = overdueHolds{}
}

// completeTimedOutWaits runs at a release. A waiter that timed out knew only where its
// holder acquired; this fills in where it released.
func (c *Capture) completeTimedOutWaits(l *ledger, r *release) {
	overdue := &l.overdue
	if !overdue.exist() {
		return
	}
	if i := overdue.indexOf(r); i >= 0 {
		who := &fact.Holder{Actor: fact.Actor{Acquired: r.Site}, Shared: r.Shared, Depth: r.MaxDepth}
		r.captureStack(&who.Stack)
		c.identify(who, r)
		overdue.segments[i].Who.Release.Store(who)
		overdue.segments = slices.Delete(overdue.segments, i, i+1)
	}
	if len(overdue.segments) == 0 || !r.Shared {
		l.clearOverdue()
	}
}

// indexOf returns that of the segment which r ends, or -1. One whose holder is not known
// is taken for any hold that is old enough.
func (o *overdueHolds) indexOf(r *release) int {
	if r.Since != o.stamp {
		return -1
	}
	holder := cmp.Or(r.Holder, r.Goroutine)
	return slices.IndexFunc(o.segments, func(s fact.HoldSegment) bool {
		return s.Who.Goroutine == holder || s.Who.Goroutine == 0 && r.Start <= s.Start
	})
}
