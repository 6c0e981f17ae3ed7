package report

import (
	"bytes"
	"slices"

	"github.com/lockspan/lockspan/internal/probe"
)

// passing says how much of some delay behind a holder it only passed on, because it was
// waiting too, and who was at the end of its chain.
type passing struct {
	seen millis
	to   []portion
}

func (p *passing) scale(factor millis) {
	p.seen *= factor
	for i := range p.to {
		p.to[i].delay *= factor
	}
}

// passedOn returns the parts of h's delay that are due to others. Today's sums say so
// themselves. For the rest, the waits that have a line stand for those that have none.
func (h *holderRow) passedOn() []portion {
	passed := slices.Clone(h.inSums.to)
	rest := max(0, h.Delay-h.inSums.seen)
	for _, p := range h.inWaits.to {
		passed = addPortion(passed, portion{p.holder, rest * p.delay / h.inWaits.seen})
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

// chainOf returns the chain of a line as text, unless it is a false cycle. Older releases called
// it one whenever a wait's chain came back to a lock, whoever held that by then.
func chainOf(r *record) string {
	if r.message == msgWait && len(r.chain) > 0 && bytes.HasSuffix(r.causeChain, []byte("(a cycle)")) && !isCycle(r) {
		return ""
	}
	return keep(r.causeChain, maxProse)
}

// isCycle reports whether the chain of a wait comes back to one of its goroutines.
func isCycle(r *record) bool {
	hasPermits := probe.TraitsOf(string(r.kind)).Permits
	if hasPermits && r.chain[0].id == r.id { // to want more permits is no cycle: any holder's would do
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

// followWait learns from a wait's main holder, and returns the one that is its cause.
func (c *costs) followWait(lock string, r *record) holderID {
	main, share := &r.blame[0].holder, millis(r.blame[0].share)
	causeLock, p := chainEnd(lock, r, main)
	delay := share
	if p != main && len(r.chain) > 0 {
		// The line has only the holder's longest wait, but together they made half its share.
		delay = min(share, max(share/2, millis(r.chain[0].ms)))
	}
	cause := c.holder(causeLock, p, delay)
	cause.example.note(p, r.actor.trace, delay)
	causeID := cause.id

	h := c.holder(lock, main, share)
	h.inWaits.seen += share
	if causeID != h.id && delay > 0 {
		h.inWaits.to = addPortion(h.inWaits.to, portion{causeID, delay})
	}
	return causeID
}

// followSum learns from what a lock.contention line says about one of its holders.
func (c *costs) followSum(lock string, r *record, item *fields) {
	var passed []portion
	for i := range r.causes {
		if p := &r.causes[i]; bytes.Equal(p.holder.function, item.holder.function) && len(p.cause.function) > 0 {
			passed = append(passed, portion{c.holder(keep(p.lock, maxName), &p.cause, millis(p.delay)).id, millis(p.delay)})
		}
	}
	h := c.holder(lock, &item.holder, millis(item.delay))
	for i := range r.slowest {
		if slow := &r.slowest[i]; bytes.Equal(slow.holder.function, item.holder.function) {
			h.example.note(&slow.holder, slow.actor.trace, millis(slow.ms))
		}
	}
	if r.totalWaits == 0 {
		return // it is from a release whose sums know no chains
	}
	h.inSums.seen += millis(item.delay)
	for _, p := range passed {
		if p.holder != h.id {
			h.inSums.to = addPortion(h.inSums.to, p)
		}
	}
}
