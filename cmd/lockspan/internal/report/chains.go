package report

import (
	"bytes"
	"slices"

	"github.com/lockspan/lockspan/internal/probe"
)

// This file finds how much of a holder's delay it only passed on, because it was waiting too.
//
// The observer has decided that, and a lock.contention line says it in lock.contention.causes. Some delay is
// in no such line: that of older releases, that of a log without sums, and that after the last sum. For
// this the report estimates, and lets the waits that have a line of their own stand for those that have none.

// passedDelay is some delay behind one holder, and the parts of it that are due to others.
type passedDelay struct {
	total millis
	to    []portion
}

func (p *passedDelay) scale(factor millis) {
	p.total *= factor
	for i := range p.to {
		p.to[i].delay *= factor
	}
}

// passedOn returns the parts of h's delay that are due to others.
func (h *holderRow) passedOn() []portion {
	passed := slices.Clone(h.inSums.to)
	toEstimate := max(0, h.Delay-h.inSums.total)
	for _, p := range h.inWaits.to {
		passed = addPortion(passed, portion{p.holder, toEstimate * p.delay / h.inWaits.total})
	}
	return passed
}

// chainEnd returns the holder at the end of the chain of a wait or a stall, and the lock that
// it held. That is main if it was not waiting, or the chain is a cycle.
func chainEnd(lock string, r *record, main *party) (string, *party) {
	switch {
	case len(r.cause.function) == 0:
		return lock, main
	case len(r.chain) == 0:
		return "", &r.cause
	}
	last := &r.chain[len(r.chain)-1]
	return keep(last.lock, maxName), &last.holder
}

// followSum learns from what a lock.contention line says about one of its holders.
func (c *costs) followSum(lock string, r *record, item *fields) {
	var passed []portion
	for i := range r.causes {
		p := &r.causes[i]
		if bytes.Equal(p.holder.function, item.holder.function) && len(p.cause.function) > 0 {
			cause := c.holder(keep(p.lock, maxName), &p.cause, millis(p.delay))
			passed = append(passed, portion{cause.id, millis(p.delay)})
		}
	}
	h := c.holder(lock, &item.holder, millis(item.delay))
	for i := range r.slowest {
		if slow := &r.slowest[i]; bytes.Equal(slow.holder.function, item.holder.function) {
			h.example.note(&slow.holder, slow.actor.trace, millis(slow.ms))
		}
	}
	if r.isOldSum() {
		return
	}
	h.inSums.total += millis(item.delay)
	for _, p := range passed {
		if p.holder != h.id {
			h.inSums.to = addPortion(h.inSums.to, p)
		}
	}
}

// followWait learns from a wait's main holder, and returns the one that is its cause.
func (c *costs) followWait(lock string, r *record) holderID {
	main := &r.blame[0].holder
	share := millis(r.blame[0].share)
	causeLock, last := chainEnd(lock, r, main)
	delay := share
	if last != main && len(r.chain) > 0 {
		// The line has only the holder's longest wait, but together they made half its share.
		delay = min(share, max(share/2, millis(r.chain[0].ms)))
	}
	cause := c.holder(causeLock, last, delay)
	cause.example.note(last, r.actor.trace, delay)
	causeID := cause.id // the next call may evict the row

	h := c.holder(lock, main, share)
	h.inWaits.total += share
	if causeID != h.id && delay > 0 {
		h.inWaits.to = addPortion(h.inWaits.to, portion{causeID, delay})
	}
	return causeID
}

// chainOf returns the chain of a line as text, unless it is a false cycle. Older releases called
// it one whenever a wait's chain came back to a lock, whoever held that by then.
func chainOf(r *record) string {
	claimsCycle := r.message == msgWait && len(r.chain) > 0 && bytes.HasSuffix(r.causeChain, []byte("(a cycle)"))
	if claimsCycle && !isCycle(r) {
		return ""
	}
	return keep(r.causeChain, maxProse)
}

// isCycle reports whether the chain of a wait comes back to one of its goroutines.
func isCycle(r *record) bool {
	wantsMorePermits := probe.TraitsOf(string(r.kind)).Permits && r.chain[0].id == r.id
	if wantsMorePermits { // any holder's would do
		return false
	}
	met := []int64{r.actor.goroutine, r.holder.goroutine}
	for i := range r.chain {
		holder := r.chain[i].holder.goroutine
		if holder != 0 && slices.Contains(met, holder) {
			return true
		}
		met = append(met, holder)
	}
	return false
}
