package gate

import (
	"sync"

	"github.com/lockspan/lockspan/aqs/internal/report"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// release is an event, with what that points to. It is filled in under the gate's mutex and
// reported after it, when the hold may already be another's.
type release struct {
	event probe.Event
	stack callsite.Stack
	usage probe.Usage
}

var idleReleases = sync.Pool{New: func() any { return new(release) }}

// describeRelease describes giving back n permits of h, or returns nil if nobody has waited for that.
// h is nil for permits that the gate has not heard of.
func (g *Gate) describeRelease(h *Hold, n int64) *release {
	waitedFor := h != nil && h.from.at != 0
	if g.since == 0 && !waitedFor {
		return nil
	}
	r := idleReleases.Get().(*release)
	e := &r.event
	e.Lock = g.lock
	e.At = g.advanceMeter()
	e.Since = g.since
	e.Goroutine = runtimelink.Goroutine()
	e.Count = n
	e.MaxDepth = 1
	e.Shared = true
	if waitedFor {
		r.stack = h.stack
		r.usage = g.meter.usage(h.from, n)
		e.Stack = &r.stack
		e.Usage = &r.usage
		e.Goroutine = h.goroutine
		e.Site = h.site
		e.Span = h.span
		e.Handed = h.handed.Load()
	}
	g.levelAtLastMove = g.meter.level
	g.since = e.At
	if g.meter.waiting == 0 {
		g.since = 0
	}
	return r
}

// report reports r, if there is one, even at the detail "off": an earlier wait may need it.
func (r *release) report() {
	if r == nil {
		return
	}
	if to := report.Everybody(); to.Listening() {
		to.Observe(probe.Released, &r.event)
	}
	r.event = probe.Event{}
	idleReleases.Put(r)
}
