package graph

import (
	"cmp"

	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// maxClasses matters only to a program that gives each instance a name of its own.
const maxClasses = 1 << 14

// Classes keeps the order between declarations, so that an inversion shows even if
// its two halves were met on different instances. One lock stands for each class.
type Classes struct {
	orders   Orders
	standIns map[string]*probe.Lock
}

// Add is [Orders.Add] for the classes of n's locks. Two locks of one class, such as
// a parent's and a child's, have an order only as instances.
func (c *Classes) Add(n *fact.Nesting) []*fact.Nesting {
	between := *n
	between.Outer = c.classOf(n.Outer)
	between.Inner = c.classOf(n.Inner)
	if between.Outer == nil || between.Inner == nil || between.Outer == between.Inner {
		return nil
	}
	between.Held = nil
	for _, h := range n.Held {
		between.Held = append(between.Held, fact.Held{Lock: cmp.Or(c.classOf(h.Lock), h.Lock), Shared: h.Shared})
	}
	return c.orders.Add(&between)
}

// classOf returns the lock that stands for all with the same declaration, or nil if that is not known.
func (c *Classes) classOf(lock *probe.Lock) *probe.Lock {
	name, final := lock.Naming.Declared()
	if !final {
		return nil
	}
	if c.standIns[name] == nil && len(c.standIns) < maxClasses {
		if c.standIns == nil {
			c.standIns = make(map[string]*probe.Lock)
		}
		standIn := new(probe.Lock)
		standIn.Naming.Set(name)
		standIn.SetKind(lock.Kind())
		c.standIns[name] = standIn
	}
	return c.standIns[name]
}
