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

// Release is one release on its slow path, which has two stages. The policy first changes the lock's
// state, by TryReleaseExclusive or TryReleaseShared, or by its own means and then DescribeRelease.
// Each of those fills in the Release. Then Finish reports it and wakes waiters.
//
// Once a lock is free, its next holder may overwrite or unmap it. So all that the second stage needs
// of the lock is read in the first, before the swap, and kept here. It is filled in place, since a
// copy would cost as much as the swap.
type Release struct {
	Site      callsite.Packed // of the hold that ended, if known
	Remaining int64           // shared holds, as far as the word counts them
	Depth     int             // holds that the goroutine still has
	MaxDepth  int
	Admitted  queue.Batch[queue.Node] // readers whose holds it has counted, and whom it must wake

	core      *Core // only for its address: even Policy.Base would touch it, to check for nil
	mode      Mode
	count     int64
	seen      word.Word     // the word that it found
	wakeFirst bool          // it has cleared WakeFirst, and so must wake the first waiter
	at        clock.Instant // 0 until somebody needs it

	// These are set if seen has a flag that needs them.
	handle *report.Handle
	stamp  stamp
	detail report.Detail
}

// snapshot reads what Finish will need of a lock whose word is w.
func (r *Release) snapshot(c *Core, w word.Word) {
	r.core = c
	r.seen = w
	if w.Has(word.Stamped | word.Verbose) {
		if r.handle == nil {
			r.handle = c.Identity.Handle()
		}
		r.stamp = stampFor(r.handle, w)
		r.detail = c.ownDetail()
	}
}

// TryReleaseExclusive ends the exclusive hold, if the word is still w, and leaves so many shared
// holds in its place.
func (c *Core) TryReleaseExclusive(r *Release, w word.Word, readers int64) bool {
	next := w &^ (word.Holders | word.Stamped)
	if readers == 0 {
		next &^= word.Noted
	}
	r.mode = Exclusive
	r.count = 1
	r.MaxDepth = 1
	r.wakeFirst = w.Has(word.WakeFirst)
	r.snapshot(c, w)
	if r.timesNextHold(c) {
		next |= word.Timed
	}
	r.Site = c.Site.Get()
	return c.TryClearHolder(w, next.AddReaders(readers))
}

// TryReleaseShared ends a shared hold, if the word is still w, which must count one.
func (c *Core) TryReleaseShared(r *Release, w word.Word) bool {
	next := w.AddReaders(-1)
	r.mode = Shared
	r.count = 1
	r.MaxDepth = 1
	r.Remaining = next.Readers()
	r.wakeFirst = r.Remaining == 0 && w.Has(word.WakeFirst)
	if r.Remaining == 0 {
		next &^= word.WakeFirst | word.Noted
	}
	r.snapshot(c, w)
	c.Word.RaceReadUnlocking()
	step.RaceDisable()
	ok := c.Word.CompareAndSwap(w, next)
	step.RaceEnable()
	return ok
}

// DescribeRelease fills in r for a release that changed some state other than the word. w is the
// word as read after that change. freed says that a waiter might now succeed.
func (c *Core) DescribeRelease(r *Release, mode Mode, count int64, w word.Word, freed bool) {
	r.mode = mode
	r.count = count
	r.MaxDepth = 1
	r.snapshot(c, w)
	r.wakeFirst = false
	if freed && w.Has(word.WakeFirst) {
		r.wakeFirst = c.Word.Clear(word.WakeFirst)
	}
}

// Finish tells listeners and then wakes waiters, so that a waiter's events come after the release
// that it waited for.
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
		r.now() // sets r.at, which the waiters report as the time of their unparking
	}
	unparkAll(r.Admitted, r.at)
	if r.wakeFirst {
		r.handle.Waker.Store(runtimelink.Goroutine())
		unparkSuccessor(c.Address(), r.at)
	}
	runtime.KeepAlive(c) // see waiter.park
}

// now returns the time of the release. It reads the clock at most once.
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
	first := q.TakeSuccessor()
	q.Close()
	first.Unpark(at)
}

func unparkAll(admitted queue.Batch[queue.Node], at clock.Instant) {
	for n := range admitted.All {
		n.Parker.Swap(nil).Unpark(at)
	}
}

// Fatal stops the program as package sync does, with no chance to recover: the data that the
// lock guards can no longer be trusted. Only the runtime can do that, so sameMistake must make the
// same mistake with a lock of sync's, which also gives the message that people know.
func Fatal(p Policy, problem string, sameMistake func()) {
	if step.Exploring() {
		panic(problem) // a test scheduler has a schedule to print
	}
	print(fmt.Sprintf("aqs: %s %q\n", problem, Name(p))) // not through os.Stderr, which could raise SIGPIPE
	sameMistake()
}
