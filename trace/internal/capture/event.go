package capture

import (
	"github.com/lockspan/lockspan/internal/follow"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace/internal/admit"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

func (c *Capture) wantsEvents(e *probe.Event) (wanted bool) {
	if c.config.Events == nil {
		return false
	}
	running := e.Goroutine
	if e.Moved {
		running = runtimelink.Goroutine()
	}
	probe.Shield(running, func() { wanted = c.config.Events() })
	return wanted
}

func (c *Capture) sendEvents(points probe.Points, e *probe.Event) {
	if !c.records(e.Goroutine) {
		return
	}
	var lineage follow.Lineage
	if runtimelink.Goroutine() == e.Goroutine {
		lineage = follow.Own()
	}
	for ; points != 0; points &= points - 1 {
		if !c.events.Allow(e.At) {
			c.Gate.Drop(e.Goroutine, admit.RateLimit)
			continue
		}
		c.submitLesser(e.Goroutine, &fact.Event{
			Step: fact.Step{At: e.At, Point: points & -points, OK: e.OK},
			Lock: e.Lock, Goroutine: e.Goroutine, Request: requestOf(e.Span, e.Goroutine, lineage), Shared: e.Shared, Depth: e.Depth,
		})
	}
}
