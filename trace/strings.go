package trace

import (
	"strings"

	"github.com/lockspan/lockspan/internal/prose"
)

// This file has the String methods of records. Their words are in package prose.

// String returns "shop.(*Inventory).Restock (inventory.go:42)", or "" for the
// zero Site.
func (s Site) String() string {
	if s.Function == "" {
		return ""
	}
	return prose.Site(s.Function, prose.Place(s.File, s.Line))
}

// String describes the cycle, and what could still end it.
func (d *Deadlock) String() string {
	var cycle prose.Deadlock
	var outlook prose.Outlook
	for _, l := range d.Cycle {
		cycle = append(cycle, prose.Link{
			Goroutine: l.Goroutine,
			Holds:     l.Holds.Name,
			HeldAt:    at(l.HeldAt),
			Queued:    l.Queued,
			Wants:     prose.Wanted{Lock: l.Wants.Name},
			WantsAt:   at(l.Stack),
		})
		outlook.Add(string(l.Holds.Kind), l.Cancellable)
	}
	return strings.Join(append(cycle.Clauses(), outlook.String()), "; ")
}

// String describes the conflicting orders, with their sites.
func (o *Order) String() string {
	var order prose.Order
	for _, n := range o.Cycle {
		order = append(order, prose.Nesting{
			Outer:   n.Outer.Name,
			OuterAt: at(n.OuterAt),
			Inner:   n.Inner.Name,
			InnerAt: at(n.Stack),
		})
	}
	if len(o.Cycle) == 1 && o.Cycle[0].Outer == o.Cycle[0].Inner {
		return order[0].AsNestedRead()
	}
	return order.String()
}

// at returns the innermost site of a stack as text, or "".
func at(stack []Site) string { return Actor{Stack: stack}.Site().String() }
