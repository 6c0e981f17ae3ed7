package aqs

import "context"

// holdMarks are the flags by which an acquire asks something of its release.
// Only an acquire that finds itself the sole holder takes verbose back. So, where
// the word counts the holders, a hold whose start was reported has its end
// reported even if detail drops.
const holdMarks = verbose | noted

// markHold brings those flags up to date for a hold that has just begun.
func (c *core) markHold(ctx context.Context, p policy, a attempt, detail Detail) {
	var want uint64
	if detail == DetailAll {
		want = verbose
	}
	w := c.word.Load()
	if want == 0 && w&holdMarks == 0 && (ctx == nil || detail == DetailOff) {
		return
	}
	first := p.depth(a) == 1
	switch {
	case !first || p.kind() == KindLatch:
	case ctx != nil && detail != DetailOff:
		holdContexts.put(ctx, c.holdKey(a.goroutine, a.mode))
		want |= noted
	case w&noted != 0:
		holdContexts.take(c.holdKey(a.goroutine, a.mode)) // left by a hold that another goroutine released
	}
	if want&^w != 0 {
		raceHide() // readers must not seem to synchronize
		w = c.word.Or(want) | want
		raceShow()
	}
	if stale := w & holdMarks &^ want; stale != 0 && first {
		c.unmark(p, a, w, stale, detail)
	}
}

func (c *core) unmark(p policy, a attempt, w, stale uint64, detail Detail) {
	if a.mode == Shared && w&holderBits == 0 && detail != DetailOff {
		// The word does not count these holders, so it cannot be swapped on the
		// condition that there are no others, whose contexts would be stranded.
		stale &^= noted
	}
	if c.side.Load().ownDetail() == DetailAll {
		stale &^= verbose // it is what closes this lock's fast paths
	}
	// The swap compares only w, so w itself must show that nobody else holds it.
	if stale == 0 || readersOf(w) > 1 || !c.soleHolder(p, a) {
		return
	}
	raceHide()
	cleared := c.word.CompareAndSwap(w, w&^stale)
	raceShow()
	if cleared && (c.side.Load().ownDetail() == DetailAll || w&holderBits == 0 && !c.soleHolder(p, a)) {
		c.word.Or(stale) // SetDetail or another holder came in between
	}
}

func (c *core) soleHolder(p policy, a attempt) bool {
	if a.mode == Exclusive || p.kind() == KindLatch {
		return true
	}
	s := c.state(p)
	return s.Holder == 0 && s.SharedHolds <= a.count
}
