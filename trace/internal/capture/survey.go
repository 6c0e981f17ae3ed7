package capture

import (
	"cmp"
	"slices"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// How much of a queue a scene describes.
const (
	maxShownWaiters   = 20
	maxGroupedWaiters = 10_000
	maxCrowds         = 64
)

// Survey describes the locks on which a wait, or a siege, began by the given time.
// The goroutines in holders count as blockers, though nobody may wait for them now.
func (c *Capture) Survey(scope Scope, by clock.Instant, holders ...int64) *fact.Survey {
	survey := &fact.Survey{Scenes: c.Scenes(scope, by)}
	blocks := make(map[int64]bool, len(survey.Scenes))
	for _, goroutine := range holders {
		blocks[goroutine] = true
	}
	for _, scene := range survey.Scenes {
		blocks[scene.Writer] = true
		for _, h := range scene.Holders {
			blocks[h.Goroutine] = true
		}
	}
	c.addBlockers(survey, func(goroutine int64) bool { return blocks[goroutine] })
	return survey
}

// Sleepers is a survey of every wait, in which every waiter counts as a blocker.
func (c *Capture) Sleepers() *fact.Survey {
	survey := &fact.Survey{Scenes: c.Scenes(All, clock.Now())}
	c.addBlockers(survey, func(int64) bool { return true })
	return survey
}

// Scenes is the first part of a Survey.
func (c *Capture) Scenes(scope Scope, by clock.Instant) (scenes []*fact.Scene) {
	for _, lock := range c.registry.locks(scope) {
		c.whileWaitedFor(lock, func(l *ledger) {
			if l.began() <= by {
				scenes = append(scenes, c.scene(l))
			}
		})
	}
	return scenes
}

// began returns when the longest wait did, or a siege. There must be a waiter.
func (l *ledger) began() clock.Instant {
	return min(l.first.start, cmp.Or(l.siege.since, l.first.start))
}

func (c *Capture) addBlockers(survey *fact.Survey, blocks func(goroutine int64) bool) {
	survey.Blockers = make(map[int64]*fact.Sleeper)
	now := clock.Now()
	for _, scene := range survey.Scenes {
		c.whileWaitedFor(scene.Lock, func(l *ledger) {
			for w := l.first; w != nil; w = w.next {
				if blocks(w.event.Goroutine) && !w.event.Expected {
					survey.Blockers[w.event.Goroutine] = &fact.Sleeper{
						Waiter: w.waiter(w.request(), now), Scene: scene, Cancellable: w.event.Cancellable, Turns: w.turns.Load(),
					}
				}
			}
		})
	}
}

// AddWaiters completes a scene, and reports whether it still has any.
func (c *Capture) AddWaiters(scene *fact.Scene) bool {
	if scene.Waiters == nil {
		c.whileWaitedFor(scene.Lock, func(l *ledger) { l.addWaiters(scene, clock.Now()) })
	}
	return scene.Waiters != nil
}

// Newcomers returns the earliest of a lock's waiters in sampled requests that it has not
// returned before, unless the lock has moved since the given time.
func (c *Capture) Newcomers(lock *probe.Lock, stuckAt clock.Instant, most int) (waiters []fact.Waiter) {
	c.whileWaitedFor(lock, func(l *ledger) {
		if l.began() > stuckAt {
			return
		}
		var first *wait
		for w := l.last; w != nil && !w.listed; w = w.prev {
			first = w
		}
		for w, now := first, clock.Now(); w != nil && len(waiters) < most; w = w.next {
			w.listed = true
			if request := w.request(); request.Span.IsSampled() {
				waiters = append(waiters, w.waiter(request, now))
			}
		}
	})
	return waiters
}

// StillHolds reports whether who has not released. Without waiters it cannot look at
// the lock, but then a release would have ended the siege.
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
		return slices.ContainsFunc(l.siege.spells, func(s fact.Spell) bool { return same(s.Who) })
	}
	return slices.ContainsFunc(c.scene(l).Holders, same)
}

// whileWaitedFor calls f if the lock has a waiter, which cannot return until f has.
// That is what makes it safe to look at the lock itself.
func (c *Capture) whileWaitedFor(lock *probe.Lock, f func(*ledger)) {
	if l := c.ledgerOf(lock); l != nil {
		defer l.mu.Unlock()
		if l.first != nil {
			f(l)
		}
	}
}

func (c *Capture) scene(l *ledger) *fact.Scene {
	occupancy := l.first.event.Subject.Occupancy()
	s := &fact.Scene{
		Lock: l.lock, Waiting: l.waiting, Oldest: l.first.start, Stack: l.first.stack, Since: occupancy.Since,
		Holders: c.holders(l.first, &occupancy), SharedHolds: occupancy.SharedHolds, Size: occupancy.Size, Verbose: l.first.event.Verbose,
	}
	if l.siege.since != 0 && (l.siege.stamp == s.Since || l.siege.goesOn(s.Holders, &occupancy)) {
		s.Since, s.GaveUp = l.siege.since, l.siege.gaveUp
	}
	if writer := l.firstWriter(); writer != nil {
		s.Writer = writer.event.Goroutine
	}
	return s
}

func (l *ledger) addWaiters(s *fact.Scene, now clock.Instant) {
	type place struct {
		stack callsite.Stack
		site  callsite.Mark
	}
	crowds := make(map[place]int)
	for w, i := l.first, 0; w != nil && i < maxGroupedWaiters; w, i = w.next, i+1 {
		if i < maxShownWaiters {
			s.Waiters = append(s.Waiters, w.waiter(w.request(), now))
		}
		at := place{w.stack, w.event.Site.Place()}
		if crowd, ok := crowds[at]; ok {
			s.Crowds[crowd].Size++
		} else if len(crowds) < maxCrowds {
			crowds[at], s.Crowds = len(s.Crowds), append(s.Crowds, fact.Crowd{Waiter: w.waiter(w.request(), now), Size: 1})
		}
	}
}

// holders returns those who have the lock that w is waiting for.
func (c *Capture) holders(w *wait, o *probe.Occupancy) (holders []*fact.Holder) {
	lock, since := w.event.Lock, cmp.Or(o.Since, clock.Now())
	add := func(h probe.Holder, seen *hold) {
		who := &fact.Holder{Actor: fact.Actor{Goroutine: h.Goroutine, Acquired: h.Site}, Shared: h.Shared, Depth: max(1, o.Depth), Count: h.Count, Unreleased: true}
		who.Handed = h.Handed
		if h.Stack != nil {
			who.Stack = *h.Stack
		}
		began := since
		if seen != nil {
			who.Stack, began = seen.stack, seen.from.at
		}
		who.Request = requestOfHold(h, began)
		holders = append(holders, who)
	}
	for _, h := range o.Holders {
		b := c.goroutines.lock(h.Goroutine)
		if i := b.find(lock, h.Goroutine, h.Shared); i >= 0 && b.holds[i].site == h.Site {
			add(h, &b.holds[i])
		} else {
			add(h, nil)
		}
		b.mu.Unlock()
	}
	// Where the lock cannot name the holders of permits, their acquires may have been seen.
	for i := 0; w.event.Verbose && len(o.Holders) == 0 && i < len(c.goroutines); i++ {
		b := c.goroutines.lock(int64(i))
		for j := range b.holds {
			if h := &b.holds[j]; h.lock == lock && h.shared && h.sure() && len(holders) < probe.MaxHolders {
				add(probe.Holder{Goroutine: h.goroutine, Site: h.site, Span: h.span, Shared: true}, h)
			}
		}
		b.mu.Unlock()
	}
	return holders
}
