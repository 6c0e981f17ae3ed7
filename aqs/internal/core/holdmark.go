package core

import (
	"github.com/lockspan/lockspan/aqs/internal/report"
	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/aqs/internal/word"
	"github.com/lockspan/lockspan/internal/probe"
)

func (c *Core) hold(goroutine int64, mode Mode) report.Hold {
	return report.Hold{Lock: c.Address(), Goroutine: goroutine, Shared: mode == Shared}
}

// markHold brings Verbose and Noted up to date for a hold that has just begun. By those
// flags an acquire asks something of its release.
//
// Only an acquire that finds itself the sole holder takes Verbose back. So, where the word
// counts the holders, a hold whose start was reported has its end reported even if detail drops.
func (c *Core) markHold(p Policy, r *Request, verbose bool) {
	w := c.Word.Load()
	if !w.Has(word.Verbose|word.Noted) && !verbose && r.note.Empty() {
		return
	}
	var want word.Word
	if verbose {
		want = word.Verbose
	}
	first := p.Depth(r.Goroutine, r.Mode) == 1
	switch {
	case !first || p.Kind() == probe.Latch:
	case !r.note.Empty():
		report.Notes.Put(c.hold(r.Goroutine, r.Mode), r.Count, r.note)
		want |= word.Noted
	case w.Has(word.Noted):
		report.Notes.Take(c.hold(r.Goroutine, r.Mode)) // left by a hold that another goroutine released
	}
	if want&^w != 0 {
		step.RaceDisable() // readers must not seem to synchronize
		c.Word.Set(want)
		step.RaceEnable()
	}
	if first && w.Has(word.Verbose) && !verbose {
		c.dropVerbose(p, r.Attempt)
	}
}

func (c *Core) dropVerbose(p Policy, a Attempt) {
	// The swap compares only w, so w itself must show that nobody else holds it. With
	// Spread it cannot: a hold that is being gathered is in neither a stripe nor the word.
	w := c.Word.Load()
	if c.ownDetail() == report.All || w.Has(word.Spread) || w.Readers() > 1 || !soleHolder(p, a) {
		return
	}
	step.RaceDisable()
	cleared := c.Word.CompareAndSwap(w, w&^word.Verbose)
	step.RaceEnable()
	if cleared && (c.ownDetail() == report.All || !w.Has(word.Holders) && !soleHolder(p, a)) {
		c.Word.Set(word.Verbose) // SetDetail or another holder came in between
	}
}

func soleHolder(p Policy, a Attempt) bool {
	if a.Mode == Exclusive || p.Kind() == probe.Latch {
		return true
	}
	s := StateOf(p)
	return s.Holder == 0 && s.SharedHolds <= a.Count
}
