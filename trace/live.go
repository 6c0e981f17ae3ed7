package trace

import (
	"cmp"
	"slices"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/clock"
)

// How much of the present a Contention and Observer.Contended describe.
const (
	maxContended    = 100
	maxShownWaiters = 20
	maxShownHolders = 8
)

// Contended describes the locks that have waiters now: at most 100, the longest
// wait first.
func (o *Observer) Contended() []Contention {
	type busyLock struct {
		lock  *watched
		since clock.Instant
	}
	var busy []busyLock
	for _, l := range o.registry.list() {
		if since, ok := l.waitedSince(); ok {
			busy = append(busy, busyLock{l, since})
		}
	}
	slices.SortFunc(busy, func(a, b busyLock) int { return cmp.Compare(a.since, b.since) })
	var out []Contention
	for _, b := range busy[:min(len(busy), maxContended)] {
		if c, ok := b.lock.contention(); ok {
			out = append(out, c)
		}
	}
	return out
}

// waitedSince returns when the longest wait under way began.
func (l *watched) waitedSince() (clock.Instant, bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.first == nil {
		return 0, false
	}
	return l.first.start, true
}

// presence is a Contention that has not been symbolized.
type presence struct {
	state   aqs.State
	waiting int
	waits   []*wait
	waiters []*actor
	holders []spell
}

func (l *watched) presence() (p presence) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.first == nil {
		return p
	}
	p.state, p.waiting = l.first.arrival.State(), l.ledger.waiting
	for w := l.first; w != nil && len(p.waits) < maxShownWaiters; w = w.next {
		p.waits, p.waiters = append(p.waits, w), append(p.waiters, w.actor())
	}
	for _, h := range l.holds {
		if len(p.holders) < maxShownHolders && (h.goroutine == p.state.Holder) == (h.mode == aqs.Exclusive) &&
			(p.state.Holder == 0 || h.mode == aqs.Exclusive) {
			p.holders = append(p.holders, spell{who: h.actor(), mode: h.mode, depth: max(1, p.state.Depth)})
		}
	}
	if holder := p.state.Holder; holder != 0 && len(p.holders) == 0 {
		since := clock.Now()
		if l.ledger.period.holder == holder {
			since = l.ledger.period.since.at
		}
		request := requestOfHolder(l.first.arrival.HolderContext(), holder, since, false)
		p.holders = []spell{{who: actor{goroutine: holder, request: request}, depth: p.state.Depth}}
	}
	return p
}

func (l *watched) contention() (Contention, bool) {
	p := l.presence()
	if p.waiting == 0 {
		return Contention{}, false
	}
	c := Contention{Lock: describeLock(l.lock), QueueLength: p.waiting, SharedHolds: p.state.SharedHolds}
	wall, now := clock.NewWall(), clock.Now()
	for i, w := range p.waits {
		c.Waiters = append(c.Waiters, w.describe(p.waiters[i], wall, now))
	}
	for _, h := range p.holders {
		c.Holders = append(c.Holders, Holder{Actor: h.who.describe(), Mode: h.mode, Depth: h.depth})
	}
	return c, true
}

func (w *wait) describe(who *actor, wall clock.Wall, now clock.Instant) Waiter {
	return Waiter{Actor: who.describe(), Mode: w.arrival.Mode, Count: w.arrival.Count, Start: wall.Time(w.start), Duration: now.Sub(w.start)}
}
