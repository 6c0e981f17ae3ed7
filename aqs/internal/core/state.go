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
	s := State{
		Locked:      w.Has(word.Holders),
		Holder:      w.Holder(),
		SharedHolds: w.Readers(),
		QueueLength: c.QueueLength(),
	}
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
	w := c.Word.Load()
	site := c.Site.Get()
	s := StateOf(p)
	o := probe.Occupancy{SharedHolds: s.SharedHolds, Depth: s.Depth, MaxDepth: s.MaxDepth}
	mode := Exclusive
	if s.Holder == 0 {
		mode = Shared
		o.Holders = p.SharedHolders()
	} else if w.Holder() == s.Holder { // the same before and after site was read, so that is its site
		o.Holders = []probe.Holder{{Goroutine: s.Holder, Site: site}}
	}
	if w.Has(word.Noted) {
		c.addNotes(o.Holders, mode)
	}
	// Read last, the stamp is no earlier than the one that applied to those holders.
	o.Since = stampFor(c.Identity.Find(), c.Word.Load()).since()
	return o
}

// addNotes gives holders their spans and stacks. A note from another site is of an earlier hold.
func (c *Core) addNotes(holders []probe.Holder, mode Mode) {
	for i := range holders {
		h := &holders[i]
		note := report.Notes.Peek(c.noteKey(h.Goroutine, mode))
		if note.Site == h.Site || h.Site == 0 {
			h.Span = note.Span
			h.Stack = note.Stack
		}
	}
}

// HolderContext returns the context with which the exclusive holder acquired, or nil.
func (c *Core) HolderContext() context.Context {
	if w := c.Word.Load(); w.Has(word.Noted) && w.Has(word.Exclusive) {
		return report.Notes.Peek(c.noteKey(w.Holder(), Exclusive)).Context
	}
	return nil
}
