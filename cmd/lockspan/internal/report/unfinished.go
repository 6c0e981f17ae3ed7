package report

import (
	"cmp"
	"slices"
	"time"
)

// This file counts the waiting that sums know little of. A sum has only the waits that have
// ended, and of a lock's holders only those that have released.

// blockers are the causes that were last seen to keep a lock from its waiters, by a stall
// or by a wait that gave up. If any holder never released, it is among them.
type blockers struct {
	at     time.Time
	causes []portion
}

func (b *blockers) note(at time.Time, causes []portion) {
	if len(causes) > 0 && !at.Before(b.at) {
		*b = blockers{at, causes}
	}
}

// unclaimed returns the delay of waits that gave up behind a holder which never released.
func (l *lockRow) unclaimed() []portion {
	return divide(min(l.Waited-l.WakeUp-l.claimed, millis(l.GaveUp)*l.Longest), l.stuck.causes)
}

// divide shares out delay in proportion.
func divide(delay millis, among []portion) (parts []portion) {
	var whole millis
	for _, p := range among {
		whole += p.delay
	}
	for _, p := range among {
		if delay > 0 && whole > 0 {
			parts = append(parts, portion{p.holder, delay * p.delay / whole})
		}
	}
	return parts
}

// endedWaits remembers enough of a lock's waits to tell whether one of some length ended after
// some time. It has those that no other is both as late and as long as, latest first.
type endedWaits []endedWait

type endedWait struct {
	at     time.Time
	length millis
}

func (e endedWaits) has(from time.Time, least millis) bool {
	return slices.ContainsFunc(e, func(w endedWait) bool { return !w.at.Before(from) && w.length >= least })
}

func (e *endedWaits) note(at time.Time, length millis) {
	const most = 32
	if e.has(at, length) {
		return
	}
	waits := slices.DeleteFunc(*e, func(w endedWait) bool { return !w.at.After(at) && w.length <= length })
	waits = append(waits, endedWait{at, length})
	slices.SortFunc(waits, func(a, b endedWait) int { return b.at.Compare(a.at) })
	if len(waits) > most { // to take a wait for ended counts nothing twice
		waits[most-1].length = waits[most].length
		waits = waits[:most]
	}
	*e = waits
}

// queue is the waits that were under way for one lock when a hang was reported.
type queue struct {
	lock    string
	id      int64
	at      time.Time
	waits   int64
	longest millis
	waited  millis // at least
	causes  []portion
}

// addHang returns the queue of a stall or a deadlock. A deadlock is a cycle, and so has no cause.
func (c *costs) addHang(r *record, at time.Time) queue {
	l := c.lock(r.lock)
	q := queue{lock: l.Name, id: r.id, at: at, waits: max(r.queue, 1), longest: millis(r.ms)}
	if r.message == msgDeadlock && len(r.cycle) > 0 {
		q.longest = millis(r.cycle[0].ms)
	}
	var groups millis // older releases give only the longest wait of each
	for i := range r.groups {
		groups += millis(r.groups[i].ms)
	}
	q.waited = max(q.longest, groups, millis(r.waiting))

	blocked := millis(max(r.ms, r.blocking))
	causeLock, first := chainEnd(l.Name, r, &r.holder)
	q.causes = c.addBlocker(nil, causeLock, first, r, blocked)
	for i := 1; i < len(r.holders); i++ {
		// Only the first holder's chain is known. Those in the same function share it.
		if other := &r.holders[i].holder; string(other.function) == string(r.holder.function) {
			q.causes = c.addBlocker(q.causes, causeLock, first, r, blocked)
		} else {
			q.causes = c.addBlocker(q.causes, l.Name, other, r, blocked)
		}
	}
	l.stuck.note(at, q.causes)
	return q
}

func (c *costs) addBlocker(causes []portion, lock string, p *party, r *record, blocked millis) []portion {
	if len(p.function) == 0 {
		return causes
	}
	h := c.holder(lock, p, blocked)
	h.example.note(p, r.actor.trace, blocked)
	return addPortion(causes, portion{h.id, blocked})
}

// lasts reports whether the log fails to show that q's longest wait ended.
func (c *costs) lasts(q queue) bool {
	l := c.locks.find(q.lock)
	return q.waited > 0 && l != nil && !l.ended.has(q.at, q.longest)
}

// unfinished returns the last queue of each lock, if that lasts.
func (c *costs) unfinished(hangs []*hang) []queue {
	var queues []queue
	for _, h := range hangs {
		if c.lasts(h.queue) {
			queues = append(queues, h.queue)
		}
	}
	slices.SortFunc(queues, func(a, b queue) int {
		return cmp.Or(cmp.Compare(a.lock, b.lock), cmp.Compare(a.id, b.id), b.at.Compare(a.at), cmp.Compare(b.waited, a.waited))
	})
	return slices.CompactFunc(queues, func(a, b queue) bool { return a.lock == b.lock && a.id == b.id })
}
