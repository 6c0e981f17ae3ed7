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
	unexplained := l.Waited - l.WakeUp - l.claimed
	mostThatGaveUp := millis(l.GaveUp) * l.Longest
	return divide(min(unexplained, mostThatGaveUp), l.blockers.causes)
}

// endedWaits tells whether a hang was resolved: that is, whether a wait at least as long as the hang's
// ended after the hang was reported. A wait that is both earlier and shorter than another cannot change
// the answer, and is dropped. So the list goes from the latest and shortest to the earliest and longest.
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
	if len(waits) > most {
		// Merge the last two into one with the later time and the greater length. A hang may then be taken
		// for resolved when it was not, which counts nothing twice.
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
	l.noteUse(r)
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
	causeLock, cause := chainEnd(l.Name, r, &r.holder)
	q.causes = c.addBlocker(nil, causeLock, cause, r, blocked)
	for i := 1; i < len(r.holders); i++ {
		// Only the first holder's chain is known. Those in the same function share it.
		other := &r.holders[i].holder
		if string(other.function) == string(r.holder.function) {
			q.causes = c.addBlocker(q.causes, causeLock, cause, r, blocked)
		} else {
			q.causes = c.addBlocker(q.causes, l.Name, other, r, blocked)
		}
	}
	l.blockers.note(at, q.causes)
	return q
}

// addBlocker adds p, which held lock during the hang that r reports, to causes.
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
	// Sort by lock, with the latest first, and keep the first for each.
	slices.SortFunc(queues, func(a, b queue) int {
		return cmp.Or(
			cmp.Compare(a.lock, b.lock),
			cmp.Compare(a.id, b.id),
			b.at.Compare(a.at),
			cmp.Compare(b.waited, a.waited),
		)
	})
	return slices.CompactFunc(queues, func(a, b queue) bool { return a.lock == b.lock && a.id == b.id })
}
