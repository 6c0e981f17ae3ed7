package policy

import (
	"sync"

	"github.com/lockspan/lockspan/aqs/internal/core"
	"github.com/lockspan/lockspan/aqs/internal/report"
	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/aqs/internal/word"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/internal/runtimelink/sys"
)

// RLock takes a read hold. The method that calls it must be inlined.
//
//go:noinline
//go:nosplit
func (rw *RWMutex) RLock() {
	me := runtimelink.UncheckedGoroutine()
	site := callsite.Packed(runtimelink.ReturnsAt(sys.GetCallerSP()))
	site = site.WithRequestSeq(me)
	step.RaceDisable()
	ok := rw.Word.Load() == 0 && rw.TakeFree(word.ReadBy(me), site)
	step.RaceEnable()
	if ok {
		rw.Word.RaceReadLocked()
	} else {
		rw.rLockSlow(me, site)
	}
}

func (rw *RWMutex) rLockSlow(me int64, site callsite.Packed) {
	// With no flag that asks for a report, there is nothing to do but to try.
	if report.FastPathsClosed().Load() || !rw.tryRead(core.Caller{Goroutine: me, Site: site}, word.SlowRelease) {
		core.Lock(rw, core.By(site), core.Shared, 1)
	}
}

// tryRead adds a unit to the word or to a stripe. It fails if a writer stands in the way, or if the
// word has one of the flags in failOn.
func (rw *RWMutex) tryRead(by core.Caller, failOn word.Word) (ok bool) {
	step.RaceDisable()
	for w := rw.Word.Load(); !w.Has(word.Exclusive | word.Reserved | failOn); w = rw.Word.Load() {
		cell := &rw.Cell
		if w.Has(word.Spread) {
			cell, w = rw.Stripes().StripeOf(w, by.Goroutine)
			// A release looks in the stripe first, so a name there must be for the latest hold.
			if cell == nil || w.Names(by.Goroutine) {
				rw.gather()
				continue
			}
		}
		if w.Has(word.Holders) {
			ok = rw.joinReaders(cell, w, by)
		} else if cell.TrySetHolder(w, w|word.ReadBy(by.Goroutine), by.Site) {
			cell.ClearSiteUnlessNamed(by.Goroutine)
			ok = true
		}
		if ok {
			break
		}
		if cell == &rw.Cell {
			rw.afterCollision()
		}
	}
	step.RaceEnable()
	if ok {
		rw.Word.RaceReadLocked()
	}
	return ok
}

// afterCollision is for a reader whose swap on the word has failed. It opens the stripes or, if that
// cannot be done, waits a moment.
func (rw *RWMutex) afterCollision() {
	if rw.epoch().unreliable() || !rw.Stripes().Spread() {
		core.BackOff()
	}
}

// joinReaders adds a unit to a cell that has some, if its word is still w.
func (rw *RWMutex) joinReaders(cell *word.Cell, w word.Word, by core.Caller) bool {
	if w.CanNest(by.Goroutine) && rw.epoch() == unlisted {
		return cell.Word.CompareAndSwap(w, (w + word.OneNested).AddReaders(1))
	}
	list := rw.listFor(w)
	if !cell.Word.CompareAndSwap(w, w.AddReaders(1)) {
		return false
	}
	list.Add(by.Goroutine, by.Site)
	return true
}

// RUnlock gives up one read hold.
//
//go:nosplit
func (rw *RWMutex) RUnlock() {
	rw.Word.RaceReadUnlocking()
	step.RaceDisable()
	w := rw.Word.Load()
	ok := w&word.BelowName == word.OnlyFirstReader && rw.TryFree(w)
	if !ok && w.Has(word.Spread) {
		ok = rw.leaveStripe()
	}
	step.RaceEnable()
	if !ok {
		rw.rUnlockSlow()
	}
}

// leaveStripe ends the caller's hold, if a stripe names it. Once it has reported false, no stripe does.
func (rw *RWMutex) leaveStripe() bool {
	me := runtimelink.Goroutine()
	for {
		cell, w := rw.Stripes().StripeOf(rw.Word.Load(), me)
		if cell == nil {
			rw.gather()
			return false
		}
		if !w.Names(me) {
			return false
		}
		if cell.TryClearHolder(w, w.Unnamed()-word.OneReader) {
			return true
		}
		cell.ClearSiteUnlessNamed(me) // the failed attempt has put the site back
	}
}

// takeFromStripe takes away a unit that the stripe of goroutine does not name, if it has one.
func (rw *RWMutex) takeFromStripe(goroutine int64) bool {
	for {
		cell, w := rw.Stripes().StripeOf(rw.Word.Load(), goroutine)
		if cell == nil || !w.HasUnnamedReaders() {
			return false
		}
		if cell.Word.CompareAndSwap(w, w.AddReaders(-1)) {
			return true
		}
	}
}

func (rw *RWMutex) rUnlockSlow() {
	me := runtimelink.Goroutine()
	step.RaceDisable()
	site := rw.forgetReader(me)
	done := rw.takeFromStripe(me)
	step.RaceEnable()
	if done {
		return
	}
	var r core.Release
	for {
		switch w := rw.Word.Load(); {
		case w.Has(word.Spread) && (!w.HasUnnamedReaders() || !StripesUsable(w)):
			rw.gather() // to find a unit, or to know whether this is the last
		case w.Readers() == 0:
			core.Fatal(rw, "RUnlock of unlocked RWMutex", new(sync.RWMutex).RUnlock)
		default:
			if rw.TryReleaseShared(&r, w) {
				r.Site = site
				r.Finish(rw)
				return
			}
		}
	}
}
