package graph

import (
	"cmp"
	"slices"
	"sort"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// stuckSet is the goroutines that sleep behind each other, so that none can go on.
//
// Among plain locks a cycle of sure edges would be proof enough. But a gate's waiter gets in as soon
// as enough of any holders give back. So it is stuck only if those who are stuck themselves keep
// too many permits for it, and that depends on who else is stuck.
//
// The set is found by graph reduction: suppose that all are stuck, and then keep letting go of
// those who depend on nobody that is.
type stuckSet struct {
	*Graph
	waits map[int64]*fact.BlockedWaiter
	gates map[*fact.LockSnapshot]stuckPermits
}

// stuckPermits is the holders of a gate who are stuck with their permits.
type stuckPermits struct {
	holders []*fact.Holder // in order of goroutine
	count   int64
}

// stuckQueue is the waits for one lock that may be stuck.
type stuckQueue struct {
	lock    *fact.LockSnapshot
	waits   []*fact.BlockedWaiter
	pending bool // it is to be looked at
}

// findStuck considers the waits that had begun by the given time, and are parked now. A lock is looked at
// again only when one of its holders is let go, so a chain unwinds in a single pass.
func (g *Graph) findStuck(by clock.Instant) *stuckSet {
	stuck := &stuckSet{
		Graph: g,
		waits: make(map[int64]*fact.BlockedWaiter, len(g.Waits)),
		gates: make(map[*fact.LockSnapshot]stuckPermits),
	}
	for goroutine, w := range g.Waits {
		if w.Parked() && w.Start <= by {
			stuck.waits[goroutine] = w
		}
	}

	pending, heldUpBy := queuesOf(stuck.waits)
	for len(pending) > 0 {
		q := pending[0]
		pending = pending[1:]
		q.pending = false
		for _, goroutine := range stuck.reduce(q) {
			for _, next := range heldUpBy[goroutine] {
				if !next.pending {
					next.pending = true
					pending = append(pending, next)
				}
			}
		}
	}
	return stuck
}

// queuesOf sorts waits by their lock. heldUpBy has, for each goroutine, the queues that it is in the way of.
func queuesOf(waits map[int64]*fact.BlockedWaiter) (all []*stuckQueue, heldUpBy map[int64][]*stuckQueue) {
	byLock := make(map[*fact.LockSnapshot]*stuckQueue, len(waits))
	for _, w := range waits {
		q := byLock[w.At]
		if q == nil {
			q = &stuckQueue{lock: w.At, pending: true}
			byLock[w.At] = q
			all = append(all, q)
		}
		q.waits = append(q.waits, w)
	}
	heldUpBy = make(map[int64][]*stuckQueue, len(waits))
	for _, q := range all {
		for _, h := range q.lock.Holders {
			heldUpBy[h.Goroutine] = append(heldUpBy[h.Goroutine], q)
		}
		if writer := q.lock.Writer; writer != 0 {
			heldUpBy[writer] = append(heldUpBy[writer], q)
		}
	}
	return all, heldUpBy
}

// reduce lets go of those in q who depend on nobody that is stuck, and returns them.
func (s *stuckSet) reduce(q *stuckQueue) (freed []int64) {
	if q.lock.Lock.Traits().Foreign {
		s.gates[q.lock] = s.permitsStuckAt(q.lock)
	}
	q.waits = slices.DeleteFunc(q.waits, func(w *fact.BlockedWaiter) bool { return s.waits[w.Goroutine] == nil })
	for _, w := range q.waits {
		if len(s.edges(w)) == 0 {
			delete(s.waits, w.Goroutine)
			freed = append(freed, w.Goroutine)
		}
	}
	return freed
}

func (s *stuckSet) permitsStuckAt(gate *fact.LockSnapshot) (permits stuckPermits) {
	for _, h := range s.holdsOf(gate) {
		if h.keeps == fact.Yes && s.waits[h.holder.Goroutine] != nil {
			permits.holders = append(permits.holders, h.holder)
			permits.count += h.holder.Count
		}
	}
	holders := permits.holders
	sort.SliceStable(holders, func(i, j int) bool { return holders[i].Goroutine < holders[j].Goroutine })
	return permits
}

// edges returns the sure edges from a stuck wait to others that are stuck.
func (s *stuckSet) edges(w *fact.BlockedWaiter) []Edge {
	if s.waits[w.Goroutine] == nil {
		return nil
	}
	if permits, isGate := s.gates[w.At]; isGate {
		return permits.edge(w)
	}
	return slices.DeleteFunc(s.Edges(w), func(e Edge) bool { return !e.Sure || s.waits[e.Blocker()] == nil })
}

// edge returns one edge, if too many permits are stuck for w to have its own. That stands for
// all of them. It leads to the holder whose id follows w's, so that one cycle goes round them all.
func (p stuckPermits) edge(w *fact.BlockedWaiter) []Edge {
	unlimited := w.At.Size == 0
	if unlimited || len(p.holders) == 0 || p.count+w.Count <= w.At.Size {
		return nil
	}
	i, _ := slices.BinarySearchFunc(p.holders, w.Goroutine+1, func(h *fact.Holder, goroutine int64) int {
		return cmp.Compare(h.Goroutine, goroutine)
	})
	next := p.holders[i%len(p.holders)]

	// A goroutine that has filled a gate by itself is most likely waiting for its workers to finish. It
	// counts as waiting for itself only if it cannot have handed its permits over, or if that would have been seen.
	traits := w.Lock.Traits()
	if next.Goroutine == w.Goroutine && traits.MayBeHandedOver() && !traits.HandoverShows {
		return nil
	}
	return []Edge{{w, next, true}}
}
