// Package graph works out who waits for whom at present, and from that finds deadlocks and
// stalls. It also samples what the goroutines at the ends of those waits are doing, and keeps
// the order in which the program takes its locks.
//
// It runs on the collector, on whoever calls Observer.Contended, and for "lockspan go test" on the
// judge's goroutines too. It works on snapshots and facts, and never looks at a lock.
//
// # The wait graph
//
// The nodes are goroutines. An edge leads from one that waits for a lock to one that is in its
// way: a holder, or a writer who is queued ahead of a reader. An edge is sure if that goroutine
// keeps the lock for as long as it is waiting itself. One to the holder of a permit often is not,
// since permits are handed from one goroutine to another. And at a gate even a sure edge does not
// mean that the wait cannot end, since any other holder's release might do (stuck.go).
//
// Three questions are put to the one graph:
//
//   - Is there a deadlock? That is a cycle of sure edges (deadlock.go).
//   - What is behind a stall? That is a chain of any edges (stall.go).
//   - Can this wait in a test still end? That goes by the worst of its paths (path.go).
//
// The work on a snapshot is in proportion to its size.
package graph

import (
	"iter"
	"slices"

	"github.com/lockspan/lockspan/trace/internal/fact"
)

// Graph is the wait graph of one snapshot.
type Graph struct {
	*fact.Snapshot
	holds map[*fact.LockSnapshot][]hold // made on first need
}

// New returns the graph of a snapshot.
func New(snapshot *fact.Snapshot) *Graph {
	return &Graph{Snapshot: snapshot, holds: make(map[*fact.LockSnapshot][]hold)}
}

// hold is the second half of an edge: from a lock to a goroutine that has it.
type hold struct {
	holder *fact.Holder
	wait   *fact.BlockedWaiter // that goroutine's own, or nil

	// keeps says whether the goroutine keeps the hold for as long as that wait lasts. It is
	// No for a permit that was leaked or handed on by earlier work.
	keeps fact.Certainty
}

// holdsOf leaves out the connections that are known to be with other goroutines.
func (g *Graph) holdsOf(lock *fact.LockSnapshot) []hold {
	if holds, ok := g.holds[lock]; ok {
		return holds
	}
	var holds []hold
	oneHolder := lock.HasOneHolder()
	for _, holder := range lock.Holders {
		if holder.Handed {
			continue
		}
		h := hold{holder: holder, wait: g.Waits[holder.Goroutine], keeps: fact.Maybe}
		switch {
		case lock.Lock.Traits().AllMustRelease || !holder.Shared:
			h.keeps = fact.Yes
		case h.wait == nil:
		case holder.StillWorking(h.wait.Activity()) == fact.No:
			h.keeps = fact.No
		case lock.Lock.Traits().EndsUnasked:
		case keepsPermit(lock, holder, h.wait.Activity(), oneHolder):
			h.keeps = fact.Yes
		}
		holds = append(holds, h)
	}
	g.holds[lock] = holds
	return holds
}

// keepsPermit reports whether a permit seems to stay with the goroutine that took it, while that waits.
//
// Permits are often handed to workers, who give them back. So there must be a sign that this one was not:
//
//   - The wait lies further on in the very call that took the permit. At the same or an earlier
//     line, a loop has come round, and has probably started a worker.
//   - For a connection, the wait is in the same request. A helper may have stored the connection, and
//     its use by another goroutine would show. But a goroutine that fills the pool by itself is
//     probably handing connections out, to workers that have yet to use them.
func keepsPermit(lock *fact.LockSnapshot, holder *fact.Holder, now fact.Activity, oneHolder bool) bool {
	traits := lock.Lock.Traits()
	acquire := holder.Frames()
	if !traits.Foreign || len(acquire) == 0 { // only a gate knows how many permits each holder has
		return false
	}
	if i := now.IndexOf(acquire); i >= 0 {
		return now.Stack[i].Line > acquire[0].Line
	}
	return traits.HandoverShows && !oneHolder && holder.Request.Same(now.Request)
}

// Edge says that a goroutine is in the way of a wait.
type Edge struct {
	*fact.BlockedWaiter

	// Holder is nil if that goroutine is a writer, queued ahead of this reader. It is also nil in the
	// last edge of a Path whose End is Unnamed, where nobody is known to be in the way.
	Holder *fact.Holder

	// Sure means that the goroutine keeps the lock, or its permits, until it acts. At a gate the
	// wait may still end if others give back enough; see stuckSet.
	Sure bool
}

// Blocker returns the goroutine to which the edge leads.
func (e Edge) Blocker() int64 {
	if e.Holder == nil {
		return e.At.Writer
	}
	return e.Holder.Goroutine
}

// Edges returns those that lead away from a wait.
func (g *Graph) Edges(w *fact.BlockedWaiter) (edges []Edge) {
	reads := w.Shared && w.Lock.Traits().ReadWrite
	for _, h := range g.holdsOf(w.At) {
		if !reads || !h.holder.Shared {
			edges = append(edges, Edge{w, h.holder, h.keeps == fact.Yes})
		}
	}
	// Readers do not block a reader. If only they hold the lock, it waits behind a writer.
	if reads && len(edges) == 0 && w.At.Writer != 0 {
		edges = append(edges, Edge{BlockedWaiter: w, Sure: true})
	}
	return edges
}

// Chain returns the wait of a lock's holder, that of the holder that it waits for, and so
// on, until one is not waiting or the chain meets itself.
func (g *Graph) Chain(first *fact.LockSnapshot) (chain []*fact.BlockedWaiter) {
	lock := first
	for len(chain) < fact.MaxChain {
		next := g.waitBehind(lock)
		if next == nil || slices.Contains(chain, next) {
			break
		}
		chain = append(chain, next)
		lock = next.At
		if lock == first {
			break
		}
	}
	return chain
}

// waitBehind returns the wait of the first of a lock's holders that has one, or nil.
func (g *Graph) waitBehind(lock *fact.LockSnapshot) *fact.BlockedWaiter {
	for _, h := range g.holdsOf(lock) {
		if h.wait == nil || h.keeps == fact.No {
			continue
		}
		// To want more permits is no chain: any holder's would do.
		if wantsMore := h.wait.Lock == lock.Lock && lock.Lock.Traits().Permits; !wantsMore {
			return h.wait
		}
	}
	return nil
}

// search is a depth-first search of the graph, which passes no goroutine twice.
type search struct {
	*Graph

	// edges picks the edges to follow from a wait, which is so many edges from the start.
	edges func(w *fact.BlockedWaiter, depth int) []Edge

	path  []Edge
	place map[int64]int // by goroutine, where on the path its wait is, or offPath
}

// offPath is the place of a goroutine that the search has been through.
const offPath = -1

func (g *Graph) newSearch(edges func(w *fact.BlockedWaiter, depth int) []Edge) *search {
	return &search{Graph: g, edges: edges, place: make(map[int64]int)}
}

// deadEnd is a path that goes no further. It is valid until the search goes on.
type deadEnd struct {
	path []Edge

	// One of these may be set. Otherwise the path's last edge leads to a goroutine that waits for no lock.
	cycle   []Edge              // the part of path that leads back to itself
	unknown *fact.BlockedWaiter // the wait to which path leads, which has no edge to follow
}

// from yields the dead ends behind w that the search has not met before.
func (s *search) from(w *fact.BlockedWaiter) iter.Seq[deadEnd] {
	return func(yield func(deadEnd) bool) {
		if _, visited := s.place[w.Goroutine]; !visited {
			s.visit(w, yield)
		}
	}
}

// visit reports whether the search is to go on.
func (s *search) visit(w *fact.BlockedWaiter, yield func(deadEnd) bool) bool {
	depth := len(s.path)
	s.place[w.Goroutine] = depth
	defer func() {
		s.place[w.Goroutine] = offPath
		s.path = s.path[:depth]
	}()

	edges := s.edges(w, depth)
	if len(edges) == 0 {
		return yield(deadEnd{path: s.path, unknown: w})
	}
	for _, e := range edges {
		s.path = append(s.path[:depth], e)
		next := s.Waits[e.Blocker()]
		place, visited := s.place[e.Blocker()]
		goOn := true
		switch {
		case next == nil:
			goOn = yield(deadEnd{path: s.path})
		case !visited:
			goOn = s.visit(next, yield)
		case place != offPath:
			goOn = yield(deadEnd{path: s.path, cycle: s.path[place:]})
		}
		if !goOn {
			return false
		}
	}
	return true
}

// StandsIn reports whether the edges are the same in a later snapshot. None of their waiters
// has then stirred in between, nor has any of their holders released.
func StandsIn(edges []Edge, later *fact.Snapshot) bool {
	return !slices.ContainsFunc(edges, func(e Edge) bool { return !e.standsIn(later) })
}

func (e Edge) standsIn(later *fact.Snapshot) bool {
	now := later.Waits[e.Goroutine]
	if now == nil || now.Start != e.Start || now.Transitions != e.Transitions || !now.Parked() {
		return false
	}
	return e.Holder == nil || slices.ContainsFunc(now.At.Holders, func(h *fact.Holder) bool {
		return h.Goroutine == e.Holder.Goroutine && h.Acquired == e.Holder.Acquired
	})
}
