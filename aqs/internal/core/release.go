package core

import (
	"fmt"
	"runtime"

	"github.com/lockspan/lockspan/aqs/internal/queue"
	"github.com/lockspan/lockspan/aqs/internal/report"
	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/aqs/internal/word"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Release describes a change of state that has been made, and what is left to
// do about it. It is filled in where it lies: a copy would cost as much as the swap.
//
// Once a lock is free, its next holder may overwrite or unmap it. So all that is
// needed of it is read before the swap, and kept here.
type Release struct {
	Site      callsite.Mark // of the hold that ended, if known
	Remaining int64         // shared holds, as far as the word counts them
	Depth     int           // holds that the goroutine still has
	MaxDepth  int
	Admitted  queue.Batch[queue.Node]

	core      *Core // only for its address: even Policy.Base would touch it, to check for nil
	mode      Mode
	count     int64
	seen      word.Word     // what it found
	wakeFirst bool          // it has cleared that flag
	at        clock.Instant // 0 until somebody needs it

	// These are set if seen has a flag that needs them.
	handle *report.Handle
	stamp  stamp
	detail report.Detail
}

// see fills in what depends on the word that the release is about to change.
func (r *Release) see(c *Core, w word.Word) {
	r.core, r.seen = c, w
	if w.Has(word.Stamped | word.Verbose) {
		if r.handle == nil {
			r.handle = c.Identity.Handle()
		}
		r.stamp, r.detail = stampFor(r.handle, w), c.ownDetail()
	}
}

// DropExclusive ends the exclusive hold, if the word is still w, and leaves so many
// shared holds in its place.
func (c *Core) DropExclusive(r *Release, w word.Word, readers int64) bool {
	next := w &^ (word.Holders | word.Stamped)
	if readers == 0 {
		next &^= word.Noted
	}
	r.mode, r.count, r.MaxDepth, r.wakeFirst = Exclusive, 1, 1, w.Has(word.WakeFirst)
	r.see(c, w)
	if r.timesNextHold(c) {
		next |= word.Timed
	}
	r.Site = c.Site.Get()
	return c.Leave(w, next.AddReaders(readers))
}

// DropShared ends a shared hold, if the word is still w, which must count one.
func (c *Core) DropShared(r *Release, w word.Word) bool {
	next := w.AddReaders(-1)
	r.mode, r.count, r.MaxDepth, r.Remaining = Shared, 1, 1, next.Readers()
	r.wakeFirst = r.Remaining == 0 && w.Has(word.WakeFirst)
	if r.Remaining == 0 {
		next &^= word.WakeFirst | word.Noted
	}
	r.see(c, w)
	c.Word.RaceReadUnlocking()
	step.RaceDisable()
	ok := c.Word.CompareAndSwap(w, next)
	step.RaceEnable()
	return ok
}

// Changed describes a release that left the word alone, and after which that read
// w. If freed, a waiter might now succeed.
func (c *Core) Changed(r *Release, mode Mode, count int64, w word.Word, freed bool) {
	r.mode, r.count, r.MaxDepth = mode, count, 1
	r.see(c, w)
	r.wakeFirst = freed && w.Has(word.WakeFirst) && c.Word.Clear(word.WakeFirst)
}

// Finish tells listeners and then wakes waiters, so that a waiter's events
// come after the release that it waited for.
func (r *Release) Finish(p Policy) {
	if r.seen.Has(word.SlowRelease) {
		r.reportAndWake(p)
	}
	if r.seen.Has(word.Verbose) {
		shake(afterRelease, r.Site)
	}
}

func (r *Release) reportAndWake(p Policy) {
	defer r.wake(r.core) // even if a hook ends the goroutine
	r.report(p)
}

func (r *Release) wake(c *Core) {
	if !r.wakeFirst && r.Admitted.Empty() {
		return
	}
	if report.Everybody().Listening() {
		r.now()
	}
	unparkAll(r.Admitted, r.at)
	if r.wakeFirst {
		r.handle.Waker.Store(runtimelink.Goroutine())
		unparkSuccessor(c.Address(), r.at)
	}
	runtime.KeepAlive(c) // see waiter.park
}

// now reads the clock at most once.
func (r *Release) now() clock.Instant {
	if r.at == 0 {
		r.at = step.Now()
	}
	return r.at
}

// unparkSuccessor wakes the first waiter, if any. Should another lock have the address by
// now, the cost is a futile wake-up.
func unparkSuccessor(lock uintptr, at clock.Instant) {
	q := queue.Open(lock)
	first := q.Successor()
	q.Close()
	first.Unpark(at)
}

func unparkAll(admitted queue.Batch[queue.Node], at clock.Instant) {
	for n := range admitted.All {
		n.Sleeper.Swap(nil).Unpark(at)
	}
}

// Fatal stops the program as package sync does, with no chance to recover: the data that the
// lock guards can no longer be trusted. sameMistake makes that of a lock of sync's, for its message.
func Fatal(p Policy, problem string, sameMistake func()) {
	if step.Exploring() {
		panic(problem) // a test scheduler has a schedule to print
	}
	print(fmt.Sprintf("aqs: %s %q\n", problem, Name(p))) // not through os.Stderr, which could raise SIGPIPE
	sameMistake()
}
