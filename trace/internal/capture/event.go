package capture

import (
	"iter"

	"github.com/lockspan/lockspan/internal/follow"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// wantsEvents asks the program whether each hook event is to be a record.
func (c *Capture) wantsEvents(e *probe.Event) (wanted bool) {
	if c.config.Events == nil {
		return false
	}
	running := e.Goroutine
	if e.Moved { // a Cond's signaller speaks for the waiter
		running = runtimelink.Goroutine()
	}
	probe.RunGuarded(running, func() { wanted = c.config.Events() })
	return wanted
}

func (c *Capture) sendEvents(points probe.Points, e *probe.Event) {
	if !c.mayRecord(e.Goroutine) {
		return
	}
	var inheritance follow.Inheritance
	if runtimelink.Goroutine() == e.Goroutine {
		inheritance = follow.OwnInheritance()
	}
	for point := range eachOf(points) {
		if !c.events.Allow(e.At) {
			c.Inbox.drop(e.Goroutine, TooManyEvents)
			continue
		}
		c.Inbox.sendLowPriority(e.Goroutine, &fact.Event{
			Step:      fact.Step{At: e.At, Point: point, OK: e.OK},
			Lock:      e.Lock,
			Goroutine: e.Goroutine,
			Request:   requestOfAcquire(e, inheritance),
			Shared:    e.Shared,
			Depth:     e.Depth,
		})
	}
}

// eachOf yields the points of a set in the order in which they were passed.
func eachOf(points probe.Points) iter.Seq[probe.Points] {
	return func(yield func(probe.Points) bool) {
		for point := probe.Points(1); point != 0; point <<= 1 {
			if points&point != 0 && !yield(point) {
				return
			}
		}
	}
}
