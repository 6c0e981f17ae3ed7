package policy

import (
	"sync"

	"github.com/lockspan/lockspan/aqs/internal/core"
	"github.com/lockspan/lockspan/aqs/internal/report"
	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/aqs/internal/word"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// RLock takes a read hold. The method that calls it must be inlined.
//
//go:noinline
//go:nosplit
func (rw *RWMutex) RLock() {
	me, site := runtimelink.UncheckedGoroutine(), callsite.Here()
	site = site.By(me)
	step.RaceDisable()
	ok := rw.Word.Load() == 0 && rw.TakeFree(word.ReadBy(me), site)
	step.RaceEnable()
	if ok {
		rw.Word.RaceReadLocked()
	} else {
		rw.rLockSlow(me, site)
	}
}

func (rw *RWMutex) rLockSlow(me int64, site callsite.Mark) {
	// With no flag that asks for a report, there is nothing to do but to try.
	if report.Detour().Load() || !rw.tryRead(core.Caller{Goroutine: me, Site: site}, word.SlowRelease) {
		core.Lock(rw, core.By(site), core.Shared, 1)
	}
}

// tryRead adds a unit, unless a writer or a flag in also stands in the way.
func (rw *RWMutex) tryRead(by core.Caller, also word.Word) (ok bool) {
	step.RaceDisable()
	for w := rw.Word.Load(); !w.Has(word.Exclusive | word.Reserved | also); w = rw.Word.Load() {
		cell := &rw.Cell
		if w.Has(word.Spread) {
			cell, w = rw.Stripes().Open(w, by.Goroutine)
			// A release looks in the stripe first, so a name there must be for the latest hold.
			if cell == nil || w.Names(by.Goroutine) {
				rw.gather()
				continue
			}
		}
		if w.Has(word.Holders) {
			ok = rw.joinReaders(cell, w, by)
		} else if cell.Enter(w, w|word.ReadBy(by.Goroutine), by.Site) {
			cell.Confirm(by.Goroutine)
			ok = true
		}
		if ok {
			break
		}
		if cell == &rw.Cell && (rw.epoch().inDoubt() || !rw.Stripes().Spread()) {
			core.BackOff()
		}
	}
	step.RaceEnable()
	if ok {
		rw.Word.RaceReadLocked()
	}
	return ok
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
	ok := w&(1<<word.NameShift-1) == word.OneReader|word.Named && rw.Vacate(w) || w.Has(word.Spread) && rw.leaveStripe()
	step.RaceEnable()
	if !ok {
		rw.rUnlockSlow()
	}
}

// leaveStripe ends the caller's hold, if a stripe names it. If not, none has its name.
func (rw *RWMutex) leaveStripe() bool {
	me := runtimelink.Goroutine()
	for {
		switch stripe, w := rw.Stripes().Open(rw.Word.Load(), me); {
		case stripe == nil:
			rw.gather()
			return false
		case !w.Names(me):
			return false
		case stripe.Leave(w, w.Unnamed()-word.OneReader):
			return true
		default:
			stripe.Confirm(me)
		}
	}
}

// takeFromStripe takes away a unit that the stripe of goroutine does not name, if it has one.
func (rw *RWMutex) takeFromStripe(goroutine int64) bool {
	for {
		switch stripe, w := rw.Stripes().Open(rw.Word.Load(), goroutine); {
		case stripe == nil || !w.HasUnnamedReaders():
			return false
		case stripe.Word.CompareAndSwap(w, w.AddReaders(-1)):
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
		case rw.DropShared(&r, w):
			r.Site = site
			r.Finish(rw)
			return
		}
	}
}
