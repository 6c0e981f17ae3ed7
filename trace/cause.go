package trace

import (
	"slices"
	"time"

	"github.com/lockspan/lockspan/trace/internal/fact"
)

// This file decides who is the cause of a wait. The log, the spans, the page and the tallies all ask here.
//
// A holder may be slow only because it is waiting for another lock. The chain of a wait follows such
// holders, from each to the main holder of the lock that it waited for. It ends at a holder that spent less
// than half of its share waiting, or of whose wait no holder is known. That one is the cause. A chain has no
// cause if it comes back to a goroutine that it has met, or if it is so long that the observer stopped following it.

// Chain returns the waits that lead from w's main holder to the cause, which is By
// of the last. It goes on for as long as a holder spent most of its share waiting,
// and is empty if the main holder is itself the cause.
func (w *Wait) Chain() (chain []Blocked) {
	if len(w.Blame) == 0 {
		return nil
	}
	return w.Blame[0].chain()
}

// Cause returns the last wait of w's [Wait.Chain], whose By is the cause of w. It returns nil if
// the chain is empty, was cut short, or is a cycle.
func (w *Wait) Cause() (last *Blocked, cycle bool) {
	if len(w.Blame) == 0 {
		return nil, false
	}
	return w.causeBehind(&w.Blame[0])
}

// causeBehind is Cause for any one of w's holders. A lock changes hands during a wait, so
// to come back to a lock is no cycle.
func (w *Wait) causeBehind(holder *Blame) (last *Blocked, cycle bool) {
	chain := holder.chain()
	if len(chain) == 0 {
		return nil, false
	}
	met := []int64{w.Goroutine, holder.Goroutine}
	for _, b := range chain {
		if b.By.Goroutine != 0 && slices.Contains(met, b.By.Goroutine) {
			return nil, true
		}
		met = append(met, b.By.Goroutine)
	}
	last = &chain[len(chain)-1]
	goesOn := last.By.wasMostlyBlocked() && last.By.Blocked[0].cutShort
	if goesOn || len(chain) >= fact.MaxChain {
		return nil, false
	}
	return last, false
}

func (b *Blame) chain() (chain []Blocked) {
	for b.wasMostlyBlocked() && b.Blocked[0].By != nil {
		longest := b.Blocked[0]
		chain = append(chain, longest)
		b = longest.By
	}
	return chain
}

func (b *Blame) wasMostlyBlocked() bool { return len(b.Blocked) > 0 && b.timeBlocked() >= b.Share/2 }

// timeBlocked is the total of the holder's own waits.
func (b *Blame) timeBlocked() (total time.Duration) {
	for _, blocked := range b.Blocked {
		total += blocked.Duration
	}
	return total
}

// Chain returns the lock that c's holder is waiting for, the one that its holder is
// waiting for, and so on. The last one's first holder is the cause.
func (c *Contention) Chain() (chain []*Contention) {
	for len(c.Holders) > 0 && c.Holders[0].Blocked != nil {
		c = c.Holders[0].Blocked
		chain = append(chain, c)
	}
	return chain
}

// Cause returns the last lock of c's [Contention.Chain], whose first holder, if any is known, is
// the cause. It returns nil if the chain is empty, was cut short, or is a cycle.
func (c *Contention) Cause() (last *Contention, cycle bool) {
	chain := c.Chain()
	if len(chain) == 0 {
		return nil, false
	}
	// These holders all hold at once, so to come back to a lock is to come back to its holder.
	locks := []uint64{c.Lock.ID}
	holders := []int64{c.firstHolder()}
	for _, next := range chain {
		holder := next.firstHolder()
		if slices.Contains(locks, next.Lock.ID) || holder != 0 && slices.Contains(holders, holder) {
			return nil, true
		}
		locks = append(locks, next.Lock.ID)
		holders = append(holders, holder)
	}
	if len(chain) >= fact.MaxChain {
		return nil, false
	}
	return chain[len(chain)-1], false
}

// firstHolder returns its goroutine, or 0.
func (c *Contention) firstHolder() int64 {
	if len(c.Holders) == 0 {
		return 0
	}
	return c.Holders[0].Goroutine
}
