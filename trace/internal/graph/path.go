package graph

import (
	"slices"

	"github.com/lockspan/lockspan/trace/internal/fact"
)

// Path leads from a wait to the goroutine on which it depends in the end.
type Path struct {
	// Edges is the wait, that of its blocker, and so on. If End is InCycle it is only
	// the cycle, which need not include the first wait.
	Edges []Edge

	End  End
	Seen StackSample // the last blocker, if the End is neither Unnamed nor InCycle
}

// End is what a path leads to. The later ones leave less hope.
type End uint8

// The ends.
const (
	Active  End = iota // a holder that is running, sleeping or doing I/O
	Unnamed            // holders who are not known
	Blocked            // a holder that waits for another goroutine, on a channel or the like
	Left               // a holder whose function has returned without releasing
	Exited             // a holder whose goroutine has exited
	InCycle            // waits that lead back to one of themselves
)

// Abandoned reports whether no holder is going to release. Another goroutine still could.
func (p Path) Abandoned() bool { return p.End >= Left }

// Last returns the wait for the last blocker.
func (p Path) Last() Edge { return p.Edges[len(p.Edges)-1] }

// Goroutines returns the waiters, and the last blocker if that is known.
func (p Path) Goroutines() (ids []int64) {
	for _, e := range p.Edges {
		ids = append(ids, e.Goroutine)
	}
	if last := p.Last(); last.Holder != nil && p.End != InCycle {
		ids = append(ids, last.Holder.Goroutine)
	}
	return ids
}

// ThroughPermits reports whether any of the waits would end if just one of several holders
// released, or if a worker gave back what it was handed.
func (p Path) ThroughPermits() bool {
	return slices.ContainsFunc(p.Edges, func(e Edge) bool { return !e.Lock.Traits().AllMustRelease })
}

// PathFinder follows the waits of one graph, which must have them all.
type PathFinder struct {
	*Graph
	sample func(goroutine int64) StackSample

	samples map[int64]StackSample
	permits map[*fact.LockSnapshot][]Edge // see distinctEdges
	deep    map[int64]bool                // the waits that some search has reached by more than fact.MaxChain edges
}

// NewPathFinder returns one that asks sample what a goroutine is doing, at most once.
func (g *Graph) NewPathFinder(sample func(goroutine int64) StackSample) *PathFinder {
	return &PathFinder{
		Graph:   g,
		sample:  sample,
		samples: make(map[int64]StackSample),
		permits: make(map[*fact.LockSnapshot][]Edge),
		deep:    make(map[int64]bool),
	}
}

// Worst returns the path from w that leaves least hope.
//
// Of the paths that run far along one chain, only the first goes to its end, and the others
// count as Active. Otherwise a chain of n waits would have n paths of about that length.
func (f *PathFinder) Worst(w *fact.BlockedWaiter) Path {
	cutShort := false // at the wait that the search has just come to
	search := f.newSearch(func(w *fact.BlockedWaiter, depth int) []Edge {
		cutShort = depth > fact.MaxChain && f.deep[w.Goroutine]
		if cutShort {
			return nil
		}
		if depth > fact.MaxChain {
			f.deep[w.Goroutine] = true
		}
		return f.distinctEdges(w)
	})

	var worst Path
	for end := range search.from(w) {
		p := Path{Edges: end.path, End: Active}
		switch {
		case end.cycle != nil:
			return Path{Edges: slices.Clone(end.cycle), End: InCycle}
		case end.unknown != nil && cutShort:
		case end.unknown != nil:
			p = Path{Edges: append(slices.Clip(end.path), Edge{BlockedWaiter: end.unknown}), End: Unnamed}
		case p.Last().Holder == nil: // the writer has left the queue since
			p.End = Unnamed
		default:
			p.End, p.Seen = f.endAt(p.Last().Holder)
		}
		if worst.Edges == nil || p.End > worst.End {
			worst = p
			worst.Edges = slices.Clone(p.Edges)
		}
	}
	return worst
}

// distinctEdges returns the edges from w. Of the many to a gate's holders, it keeps only those
// that could lead to different ends, and uses them again for each of its waiters.
func (f *PathFinder) distinctEdges(w *fact.BlockedWaiter) []Edge {
	if !w.Lock.Traits().Permits {
		return f.Edges(w)
	}
	distinct, ok := f.permits[w.At]
	if !ok {
		distinct = f.withoutAlike(f.Edges(w))
		f.permits[w.At] = distinct
	}
	edges := slices.Clone(distinct)
	for i := range edges {
		edges[i].BlockedWaiter = w
	}
	return edges
}

// withoutAlike keeps one holder that waits for each lock, and the one of the rest that leaves least hope.
func (f *PathFinder) withoutAlike(edges []Edge) (kept []Edge) {
	var worst *Edge
	var worstEnd End
	followed := make(map[*fact.LockSnapshot]bool)
	for _, e := range edges {
		switch next := f.Waits[e.Blocker()]; {
		case next == nil:
			if end, _ := f.endAt(e.Holder); worst == nil || end > worstEnd {
				worst = &e
				worstEnd = end
			}
		case !followed[next.At]:
			followed[next.At] = true
			kept = append(kept, e)
		}
	}
	if worst != nil {
		kept = append(kept, *worst)
	}
	return kept
}

// endAt says what has become of a holder that waits for no lock.
func (f *PathFinder) endAt(holder *fact.Holder) (End, StackSample) {
	seen, ok := f.samples[holder.Goroutine]
	if !ok {
		seen = f.sample(holder.Goroutine)
		f.samples[holder.Goroutine] = seen
	}
	switch {
	case seen.Exited:
		return Exited, seen
	case seen.HasLeft(holder.Frames()):
		return Left, seen
	case seen.Blocked():
		return Blocked, seen
	}
	return Active, seen
}
