package trace

import (
	"slices"
	"strings"
	"time"

	"github.com/lockspan/lockspan/aqs"
)

// Bounds on the order graph. It is keyed by lock id, which is never reused, so
// a new lock has no history and a dead one's can simply age out.
const (
	nestingsPerGeneration = 8192
	maxOrderSearch        = 4096 // nestings examined for each new one
	maxOrdersRemembered   = 4096
)

// orderGraph holds the nestings seen most recently, in two generations.
type orderGraph struct {
	recent, older nestingSet
	reported      map[string]struct{}
}

type nestingSet struct {
	all     map[nestingKey]struct{}
	byOuter map[uint64][]*nesting
	inners  map[uint64]struct{}
}

type nestingKey struct {
	outerKey
	inner uint64
}

func (n *nesting) deliver(c *collector) {
	g := &c.orders
	if len(g.recent.all) == nestingsPerGeneration {
		g.older, g.recent = g.recent, nestingSet{}
		c.orderGeneration.Add(1)
	}
	if !g.add(n) {
		return
	}
	cycle := g.cycleThrough(n)
	if cycle == nil {
		return
	}
	order := &Order{Time: time.Now()}
	for _, n := range cycle {
		order.Cycle = append(order.Cycle, n.describe())
	}
	if !g.isNews(order) {
		return
	}
	if c.mayAlert() {
		c.emit(order)
	} else {
		c.CountLoss(lossRateLimit, 1, nil)
	}
}

// add reports whether n is new.
func (g *orderGraph) add(n *nesting) bool {
	outer, inner := n.outer.ID(), n.inner.ID()
	key := nestingKey{outerKey{outer, n.outerMode, n.innerMode}, inner}
	if _, ok := g.recent.all[key]; ok {
		return false
	}
	if g.recent.all == nil {
		g.recent = nestingSet{make(map[nestingKey]struct{}), make(map[uint64][]*nesting), make(map[uint64]struct{})}
	}
	g.recent.all[key] = struct{}{}
	g.recent.byOuter[outer] = append(g.recent.byOuter[outer], n)
	g.recent.inners[inner] = struct{}{}
	return true
}

// leadsTo reports whether a goroutine in n can be blocked by one in next.
// Two readers do not block each other.
func (n *nesting) leadsTo(next *nesting) bool {
	return n.inner == next.outer && (n.innerMode == aqs.Exclusive || next.outerMode == aqs.Exclusive)
}

// cycleThrough returns a shortest cycle that starts with first, or nil.
func (g *orderGraph) cycleThrough(first *nesting) []*nesting {
	_, recent := g.recent.inners[first.outer.ID()]
	if _, older := g.older.inners[first.outer.ID()]; !recent && !older {
		return nil
	}
	cameFrom := map[*nesting]*nesting{first: nil}
	for queue := []*nesting{first}; len(queue) > 0; queue = queue[1:] {
		n := queue[0]
		if n.leadsTo(first) {
			var cycle []*nesting
			for ; n != nil; n = cameFrom[n] {
				cycle = append(cycle, n)
			}
			slices.Reverse(cycle)
			return cycle
		}
		for _, set := range [...]*nestingSet{&g.recent, &g.older} {
			for _, next := range set.byOuter[n.inner.ID()] {
				if len(cameFrom) == maxOrderSearch {
					break
				}
				if _, seen := cameFrom[next]; !seen && n.leadsTo(next) {
					cameFrom[next] = n
					queue = append(queue, next)
				}
			}
		}
	}
	return nil
}

// isNews compares names and sites, so that the same mistake on a thousand
// instances is one report.
func (g *orderGraph) isNews(o *Order) bool {
	var parts []string
	for _, n := range o.Cycle {
		parts = append(parts, n.Outer.Name+at(n.OuterAt)+"\x00"+n.Inner.Name+at(n.Stack))
	}
	slices.Sort(parts)
	key := strings.Join(parts, "\x00")
	if _, ok := g.reported[key]; ok {
		return false
	}
	if g.reported == nil || len(g.reported) == maxOrdersRemembered {
		g.reported = make(map[string]struct{})
	}
	g.reported[key] = struct{}{}
	return true
}
