package core

import (
	"github.com/lockspan/lockspan/aqs/internal/report"
	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/aqs/internal/word"
)

// A release takes its fast path unless a flag in the word asks for more. This file keeps the two
// flags by which an acquire does so:
//
//	Verbose  the acquire was reported at the detail "all", so its release must be too
//	Noted    the acquire left a note in report.Notes, which its release must take
//
// Only an acquire that finds itself the sole holder clears Verbose. So, where the word counts the
// holders, a hold whose start was reported has its end reported even if the detail drops meanwhile.

func (c *Core) noteKey(goroutine int64, mode Mode) report.NoteKey {
	return report.NoteKey{Lock: c.Address(), Goroutine: goroutine, Shared: mode == Shared}
}

// updateHoldFlags brings Verbose and Noted up to date for a hold that has just begun.
func (c *Core) updateHoldFlags(p Policy, r *Request, verbose bool) {
	w := c.Word.Load()
	if !w.Has(word.Verbose|word.Noted) && !verbose && r.note.Empty() {
		return
	}
	var want word.Word
	if verbose {
		want = word.Verbose
	}
	outermost := p.Depth(r.Goroutine, r.Mode) == 1
	switch {
	case !outermost || p.Kind().Traits().Awaited:
		// A re-entry keeps the note of the outermost hold, and passing a latch is no hold.
	case !r.note.Empty():
		report.Notes.Put(c.noteKey(r.Goroutine, r.Mode), r.Count, r.note)
		want |= word.Noted
	case w.Has(word.Noted):
		// Discard the note of an earlier hold, which another goroutine may have released.
		report.Notes.Take(c.noteKey(r.Goroutine, r.Mode))
	}
	if missing := want &^ w; missing != 0 {
		step.RaceDisable() // readers must not seem to synchronize
		c.Word.Set(want)
		step.RaceEnable()
	}
	if outermost && w.Has(word.Verbose) && !verbose {
		c.clearVerbose(p, r.Attempt)
	}
}

// clearVerbose clears Verbose if the lock's own detail allows, and a's is the only hold.
func (c *Core) clearVerbose(p Policy, a Attempt) {
	// The swap compares only w, so w itself must show that nobody else holds the lock. With
	// Spread it cannot: a hold that is being gathered is in neither a stripe nor the word.
	w := c.Word.Load()
	if c.ownDetail() == report.All || w.Has(word.Spread) || w.Readers() > 1 || !soleHolder(p, a) {
		return
	}
	step.RaceDisable()
	cleared := c.Word.CompareAndSwap(w, w&^word.Verbose)
	step.RaceEnable()
	if !cleared {
		return
	}
	// The swap cannot notice a call of SetDetail, nor a new holder of a lock that counts its
	// holders outside the word. So look for both again.
	countedElsewhere := !w.Has(word.Holders)
	if c.ownDetail() == report.All || (countedElsewhere && !soleHolder(p, a)) {
		c.Word.Set(word.Verbose)
	}
}

// soleHolder reports whether the lock has no hold but the one that a has just taken.
func soleHolder(p Policy, a Attempt) bool {
	if a.Mode == Exclusive || p.Kind().Traits().Awaited {
		return true
	}
	s := StateOf(p)
	return s.Holder == 0 && s.SharedHolds <= a.Count
}
