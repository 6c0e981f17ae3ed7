package trace

import (
	"slices"
	"strings"
	"time"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

const maxOrdersRemembered = 4096

// checkOrder adds a nesting to the lock order graph, and reports the cycle that it closes, if any.
func (c *collector) checkOrder(n *fact.Nesting) {
	cycle := c.orders.Add(n)
	// All who nest locks read this, so it is written only if it has changed.
	if c.capture.OrderGeneration.Load() != c.orders.Generation {
		c.capture.OrderGeneration.Store(c.orders.Generation)
	}
	if c.judge != nil {
		c.judge.Nested(n, cycle)
	}
	if cycle == nil {
		return
	}
	order := &Order{Time: time.Now()}
	for _, n := range cycle {
		order.Cycle = append(order.Cycle, Nesting{
			Actor:   describeActor(&n.Actor),
			Outer:   describeLock(n.Outer),
			Inner:   describeLock(n.Inner),
			OuterAt: sites(n.OuterAt.Frames()),
		})
	}
	switch {
	case !c.isNews(order):
	case c.alerts.Allow(clock.Now()):
		c.emit(order)
	default:
		c.losses.add(lossRateLimit, 1, nil)
	}
}

// isNews compares names and sites, so that the same mistake on a thousand
// instances is one report.
func (c *collector) isNews(o *Order) bool {
	var parts []string
	for _, n := range o.Cycle {
		parts = append(parts, strings.Join([]string{n.Outer.Name, at(n.OuterAt), n.Inner.Name, at(n.Stack)}, "\x00"))
	}
	slices.Sort(parts)
	key := strings.Join(parts, "\x00")
	if c.reportedOrders[key] {
		return false
	}
	if c.reportedOrders == nil || len(c.reportedOrders) == maxOrdersRemembered {
		c.reportedOrders = make(map[string]bool)
	}
	c.reportedOrders[key] = true
	return true
}
