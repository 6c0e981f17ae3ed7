package core

import (
	"context"

	"github.com/lockspan/lockspan/aqs/internal/report"
	"github.com/lockspan/lockspan/aqs/internal/word"
	"github.com/lockspan/lockspan/internal/probe"
)

// State is an aqs.State.
type State struct {
	Locked          bool
	Holder          int64
	Depth, MaxDepth int
	SharedHolds     int64
	QueueLength     int
	Fair, Blocking  bool
}

// StateOf describes a lock at about one moment.
func StateOf(p Policy) State {
	c := p.Base()
	w := c.Word.Load()
	s := State{Locked: w.Has(word.Holders), Holder: w.Holder(), SharedHolds: w.Readers(), QueueLength: c.QueueLength()}
	if s.Holder != 0 {
		s.Depth, s.MaxDepth = 1, 1
	}
	s = p.Describe(s)
	s.Blocking = s.Locked && w.Has(word.Wake)
	return s
}

// Occupancy says who has a lock.
func Occupancy(p Policy) probe.Occupancy {
	c := p.Base()
	w, site, s := c.Word.Load(), c.Site.Get(), StateOf(p)
	o, mode := probe.Occupancy{SharedHolds: s.SharedHolds, Depth: s.Depth, MaxDepth: s.MaxDepth}, Exclusive
	if s.Holder == 0 {
		o.Holders, mode = p.SharedHolders(), Shared
	} else if w.Holder() == s.Holder {
		o.Holders = []probe.Holder{{Goroutine: s.Holder, Site: site}}
	}
	for i := 0; w.Has(word.Noted) && i < len(o.Holders); i++ {
		h := &o.Holders[i]
		if n := report.Notes.Peek(c.hold(h.Goroutine, mode)); n.Site == h.Site || h.Site == 0 {
			h.Span, h.Stack = n.Span, n.Stack
		}
	}
	// Read last, it is no earlier than the stamp that applied to those holders.
	o.Since = stampFor(c.Identity.Find(), c.Word.Load()).since()
	return o
}

// HolderContext returns the context with which the exclusive holder acquired, or nil.
func (c *Core) HolderContext() context.Context {
	if w := c.Word.Load(); w.Has(word.Noted) && w.Has(word.Exclusive) {
		return report.Notes.Peek(c.hold(w.Holder(), Exclusive)).Context
	}
	return nil
}
