package capture

import (
	"cmp"
	"slices"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// How much of a queue a snapshot describes.
const (
	maxShownWaiters   = 20
	maxGroupedWaiters = 10_000
	maxWaiterGroups   = 64
)

// Snapshot describes the locks that have been stuck since the given time or longer, and what
// their holders wait for. The waits of the other goroutines that are given are there too.
func (c *Capture) Snapshot(scope Scope, by clock.Instant, others ...int64) *fact.Snapshot {
	locks := c.Locks(scope, by)
	wanted := make(map[int64]bool, len(locks))
	for _, goroutine := range others {
		wanted[goroutine] = true
	}
	for _, lock := range locks {
		wanted[lock.Writer] = true
		for _, h := range lock.Holders {
			wanted[h.Goroutine] = true
		}
	}
	return c.withWaits(locks, func(goroutine int64) bool { return wanted[goroutine] })
}

// AllWaits is a snapshot with every lock that has a waiter, and every wait.
func (c *Capture) AllWaits() *fact.Snapshot {
	return c.withWaits(c.Locks(All, clock.Now()), func(int64) bool { return true })
}

// Locks is a Snapshot without the waits.
func (c *Capture) Locks(scope Scope, by clock.Instant) (locks []*fact.LockSnapshot) {
	for _, lock := range c.registry.locks(scope) {
		c.whileWaitedFor(lock, func(l *ledger) {
			if l.stuckSince() <= by {
				locks = append(locks, c.snapshotOf(l))
			}
		})
	}
	return locks
}

// stuckSince returns when the longest wait began, or the overdue holds did. There must be a waiter.
func (l *ledger) stuckSince() clock.Instant {
	if l.overdue.exist() {
		return min(l.first.start, l.overdue.firstStamp)
	}
	return l.first.start
}

func (c *Capture) withWaits(locks []*fact.LockSnapshot, wanted func(goroutine int64) bool) *fact.Snapshot {
	waits := make(map[int64]*fact.BlockedWaiter)
	now := clock.Now()
	for _, lock := range locks {
		c.whileWaitedFor(lock.Lock, func(l *ledger) {
			for w := l.first; w != nil; w = w.next {
				if !wanted(w.event.Goroutine) || w.event.Async {
					continue
				}
				waits[w.event.Goroutine] = &fact.BlockedWaiter{
					Waiter:      w.waiter(w.request(), now),
					At:          lock,
					Cancellable: w.event.Cancellable,
					Transitions: w.transitions.Load(),
				}
			}
		})
	}
	return &fact.Snapshot{Locks: locks, Waits: waits}
}

// AddWaiters completes a lock's snapshot, and reports whether it still has any.
func (c *Capture) AddWaiters(s *fact.LockSnapshot) bool {
	if s.Waiters == nil {
		c.whileWaitedFor(s.Lock, func(l *ledger) { l.addWaiters(s, clock.Now()) })
	}
	return s.Waiters != nil
}

// NewWaiters returns the earliest of a lock's waiters in sampled requests that it has not
// returned before, unless the lock has moved since the given time.
func (c *Capture) NewWaiters(lock *probe.Lock, stuckAt clock.Instant, most int) (waiters []fact.Waiter) {
	c.whileWaitedFor(lock, func(l *ledger) {
		if l.stuckSince() > stuckAt {
			return
		}
		var firstNew *wait
		for w := l.last; w != nil && !w.listed; w = w.prev {
			firstNew = w
		}
		now := clock.Now()
		for w := firstNew; w != nil && len(waiters) < most; w = w.next {
			w.listed = true
			if request := w.request(); request.Span.IsSampled() {
				waiters = append(waiters, w.waiter(request, now))
			}
		}
	})
	return waiters
}

// StillHolds reports whether who has not released. Without waiters it cannot look at
// the lock, but then a release would have been taken off the overdue holds.
func (c *Capture) StillHolds(lock *probe.Lock, who *fact.Holder) bool {
	l := c.ledgerOf(lock)
	if l == nil {
		return false
	}
	defer l.mu.Unlock()
	same := func(h *fact.Holder) bool {
		return h.Goroutine == who.Goroutine && h.Acquired == who.Acquired && h.Stack == who.Stack
	}
	if l.first == nil {
		return slices.ContainsFunc(l.overdue.segments, func(s fact.HoldSegment) bool { return same(s.Who) })
	}
	return slices.ContainsFunc(c.snapshotOf(l).Holders, same)
}

// StillWaits reports whether the wait that a goroutine began at start is under way.
func (c *Capture) StillWaits(lock *probe.Lock, goroutine int64, start clock.Instant) (waits bool) {
	c.whileWaitedFor(lock, func(l *ledger) {
		for w := l.first; w != nil && !waits; w = w.next {
			waits = w.start == start && w.event.Goroutine == goroutine
		}
	})
	return waits
}

// StuckSince reports whether a lock has been stuck from the given time until now. Without waiters it
// cannot look at the lock. It then goes by the overdue holds, if a waiter gave up on them after lately.
func (c *Capture) StuckSince(lock *probe.Lock, since, lately clock.Instant) bool {
	l := c.ledgerOf(lock)
	if l == nil {
		return false
	}
	defer l.mu.Unlock()
	if l.first != nil {
		return c.snapshotOf(l).StuckSince() <= since
	}
	seenLately := slices.ContainsFunc(l.overdue.segments, func(s fact.HoldSegment) bool { return s.End > lately })
	return seenLately && l.overdue.firstStamp <= since
}

// whileWaitedFor calls f if the lock has a waiter, which cannot return until f has.
// That is what makes it safe to look at the lock itself.
func (c *Capture) whileWaitedFor(lock *probe.Lock, f func(*ledger)) {
	l := c.ledgerOf(lock)
	if l == nil {
		return
	}
	defer l.mu.Unlock()
	if l.first != nil {
		f(l)
	}
}

// snapshotOf describes a lock that has a waiter.
func (c *Capture) snapshotOf(l *ledger) *fact.LockSnapshot {
	occupancy := l.first.event.Subject.Occupancy()
	s := &fact.LockSnapshot{
		Lock:        l.lock,
		Waiting:     l.waiting,
		Waited:      l.waitedSoFar(clock.Now()),
		Oldest:      l.first.start,
		Stack:       l.first.stack,
		Holders:     c.holders(l.first, &occupancy),
		SharedHolds: occupancy.SharedHolds,
		Size:        occupancy.Size,
		Verbose:     l.first.event.Verbose,
		Since:       occupancy.Since,
	}
	overdue := &l.overdue
	if overdue.exist() && (overdue.stamp == s.Since || overdue.includeOneOf(s.Holders, &occupancy)) {
		s.Since = overdue.firstStamp
		s.GaveUp = overdue.gaveUp
	}
	if writer := l.firstWriter(); writer != nil {
		s.Writer = writer.event.Goroutine
	}
	return s
}

// addWaiters lists the first few waiters in s, and groups many more by where they wait.
func (l *ledger) addWaiters(s *fact.LockSnapshot, now clock.Instant) {
	type place struct {
		stack callsite.Stack
		site  callsite.Packed
	}
	groupAt := make(map[place]int)
	seen := 0
	for w := l.first; w != nil && seen < maxGroupedWaiters; w = w.next {
		seen++
		if seen <= maxShownWaiters {
			s.Waiters = append(s.Waiters, w.waiter(w.request(), now))
		}
		at := place{w.stack, w.event.Site.WithoutRequestSeq()}
		if group, ok := groupAt[at]; ok {
			s.Groups[group].Size++
		} else if len(s.Groups) < maxWaiterGroups {
			groupAt[at] = len(s.Groups)
			s.Groups = append(s.Groups, fact.WaiterGroup{Waiter: w.waiter(w.request(), now), Size: 1})
		}
	}
}

// holders returns those who have the lock that w is waiting for, in the order of occupancy.
func (c *Capture) holders(w *wait, occupancy *probe.Occupancy) (holders []*fact.Holder) {
	lock := w.event.Lock
	if len(occupancy.Holders) == 0 && w.event.Verbose {
		return c.sharedHoldersSeen(lock, occupancy)
	}
	for _, h := range occupancy.Holders {
		b := c.goroutines.lock(h.Goroutine)
		var seen *openHold
		if i := b.latestHold(lock, h.Goroutine, h.Shared); i >= 0 && b.holds[i].site == h.Site {
			seen = &b.holds[i]
		}
		holders = append(holders, unreleasedHolder(h, seen, occupancy))
		b.mu.Unlock()
	}
	return holders
}

// sharedHoldersSeen is for a lock that cannot name its holders. At detail "all" their acquires were seen.
func (c *Capture) sharedHoldersSeen(lock *probe.Lock, occupancy *probe.Occupancy) (holders []*fact.Holder) {
	for i := range c.goroutines {
		b := &c.goroutines[i]
		b.mu.Lock()
		for j := range b.holds {
			seen := &b.holds[j]
			if seen.lock == lock && seen.shared && seen.surelyOpen() && len(holders) < probe.MaxHolders {
				h := probe.Holder{Goroutine: seen.goroutine, Site: seen.site, Span: seen.span, Shared: true}
				holders = append(holders, unreleasedHolder(h, seen, occupancy))
			}
		}
		b.mu.Unlock()
	}
	return holders
}

// unreleasedHolder describes h. seen is its acquire, or nil if that was not reported.
func unreleasedHolder(h probe.Holder, seen *openHold, occupancy *probe.Occupancy) *fact.Holder {
	who := &fact.Holder{
		Actor:      fact.Actor{Goroutine: h.Goroutine, Acquired: h.Site},
		Shared:     h.Shared,
		Depth:      max(1, occupancy.Depth, h.Depth),
		Count:      h.Count,
		Handed:     h.Handed,
		Unreleased: true,
	}
	began := cmp.Or(occupancy.Since, clock.Now())
	if seen != nil {
		who.Stack = seen.stack
		began = seen.from.at
	} else if h.Stack != nil {
		who.Stack = *h.Stack
	}
	who.Request = requestOfHold(h, began)
	return who
}
