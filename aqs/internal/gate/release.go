package gate

import (
	"sync"

	"github.com/lockspan/lockspan/aqs/internal/report"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// release is an event, with what that points to. It is filled in under the gate's mutex and
// told after it, when the hold may already be another's.
type release struct {
	event probe.Event
	stack callsite.Stack
	usage probe.Usage
}

var idleReleases = sync.Pool{New: func() any { return new(release) }}

// release describes giving back n permits of h, or returns nil if nobody has waited for that.
// h is nil for permits that the gate has not heard of.
func (g *Gate) release(h *Hold, n int64) *release {
	waitedFor := h != nil && h.from.at != 0
	if g.since == 0 && !waitedFor {
		return nil
	}
	r := idleReleases.Get().(*release)
	e := &r.event
	e.Lock, e.At, e.Since = g.lock, g.now(), g.since
	e.Goroutine, e.Count, e.MaxDepth, e.Shared = runtimelink.Goroutine(), n, 1, true
	if waitedFor {
		r.stack, r.usage = h.stack, g.meter.usage(h.from, n)
		e.Stack, e.Usage = &r.stack, &r.usage
		e.Goroutine, e.Site, e.Span, e.Handed = h.goroutine, h.site, h.span, h.handed.Load()
	}
	g.since, g.moved = e.At, g.meter.level
	if g.meter.waiting == 0 {
		g.since = 0
	}
	return r
}

// tell reports r, if there is one, even at the detail "off": an earlier wait may need it.
func (r *release) tell() {
	if r == nil {
		return
	}
	if to := report.Everybody(); to.Listening() {
		to.Observe(probe.Released, &r.event)
	}
	r.event = probe.Event{}
	idleReleases.Put(r)
}
