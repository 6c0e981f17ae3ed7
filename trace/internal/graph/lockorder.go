package graph

import (
	"slices"

	"github.com/lockspan/lockspan/trace/internal/fact"
)

// Bounds on the order graph. It is keyed by lock id, which is never reused, so
// a new lock has no history and a dead one's can simply age out.
const (
	NestingsPerGeneration = 8192
	maxOrderSearch        = 4096 // nestings examined for each new one
	maxVariants           = 8    // of one order, under different locks
)

// Orders is the lock order graph. Its nodes are locks, and each nesting is an edge from the outer to
// the inner. A cycle means that the program could deadlock, if all of those happened at once.
//
// It has the nestings seen most recently, in two generations. When the recent one is full, the older is forgotten.
type Orders struct {
	recent, older nestingSet
	Generation    uint64
}

type nestingSet struct {
	size     int
	variants map[NestingKey][]*fact.Nesting // of the same two locks, with different ones held besides
	byOuter  map[uint64][]*fact.Nesting
	isInner  map[uint64]bool
}

func (s *nestingSet) add(n *fact.Nesting) {
	if s.size == 0 {
		s.variants = make(map[NestingKey][]*fact.Nesting)
		s.byOuter = make(map[uint64][]*fact.Nesting)
		s.isInner = make(map[uint64]bool)
	}
	key := KeyOf(n)
	s.size++
	s.variants[key] = append(s.variants[key], n)
	s.byOuter[key.outer] = append(s.byOuter[key.outer], n)
	s.isInner[key.inner] = true
}

// wants reports whether n could close a cycle that the set's nestings cannot. It could not if a known
// nesting of the same two locks was made under a subset of n's held locks: the fewer locks are held,
// the less can keep a nesting apart from others.
func (s *nestingSet) wants(n *fact.Nesting) bool {
	variants := s.variants[KeyOf(n)]
	if len(variants) >= maxVariants && len(n.Held) > 1 {
		return false
	}
	return !slices.ContainsFunc(variants, func(v *fact.Nesting) bool { return holdsAll(n, v.Held) })
}

// NestingKey is the same for all nestings of two locks in the same modes.
type NestingKey struct {
	outer, inner             uint64
	outerShared, innerShared bool
}

// KeyOf returns n's key.
func KeyOf(n *fact.Nesting) NestingKey {
	return NestingKey{n.Outer.ID(), n.Inner.ID(), n.OuterShared, n.InnerShared}
}

// Add returns a shortest cycle that n closes, beginning with n, or nil. A second
// read lock of one RWMutex is a cycle by itself.
func (g *Orders) Add(n *fact.Nesting) []*fact.Nesting {
	if n.Outer == n.Inner {
		return []*fact.Nesting{n}
	}
	if g.recent.size == NestingsPerGeneration {
		g.older = g.recent
		g.recent = nestingSet{}
		g.Generation++
	}
	if !g.recent.wants(n) {
		return nil
	}
	g.recent.add(n)
	return g.cycleThrough(n)
}

func holdsAll(n *fact.Nesting, locks []fact.Held) bool {
	return !slices.ContainsFunc(locks, func(h fact.Held) bool { return !slices.Contains(n.Held, h) })
}

// KeptApart reports whether a lock that both had prevents n from being under way at once with one of the others.
func KeptApart(n *fact.Nesting, others []*fact.Nesting) bool {
	for _, other := range others {
		for _, x := range n.Held {
			excludes := func(y fact.Held) bool { return x.Lock == y.Lock && (!x.Shared || !y.Shared) }
			if slices.ContainsFunc(other.Held, excludes) {
				return true
			}
		}
	}
	return false
}

// leadsTo reports whether a goroutine in n can be blocked by one in next.
// Two readers do not block each other.
func leadsTo(n, next *fact.Nesting) bool {
	return n.Inner == next.Outer && (!n.InnerShared || !next.OuterShared)
}

// cycleThrough returns a shortest cycle that starts with first, and whose nestings can all be under
// way at once, or nil. It searches breadth first.
func (g *Orders) cycleThrough(first *fact.Nesting) []*fact.Nesting {
	if outer := first.Outer.ID(); !g.recent.isInner[outer] && !g.older.isInner[outer] { // nothing leads back
		return nil
	}
	cameFrom := map[*fact.Nesting]*fact.Nesting{first: nil}
	for queue := []*fact.Nesting{first}; len(queue) > 0; queue = queue[1:] {
		n := queue[0]
		var path []*fact.Nesting
		for step := n; step != nil; step = cameFrom[step] {
			path = append(path, step)
		}
		if leadsTo(n, first) {
			slices.Reverse(path)
			return path
		}
		for _, set := range [...]*nestingSet{&g.recent, &g.older} {
			for _, next := range set.byOuter[n.Inner.ID()] {
				if len(cameFrom) == maxOrderSearch {
					break
				}
				if _, seen := cameFrom[next]; !seen && leadsTo(n, next) && !KeptApart(next, path) {
					cameFrom[next] = n
					queue = append(queue, next)
				}
			}
		}
	}
	return nil
}
