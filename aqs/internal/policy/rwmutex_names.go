package policy

import (
	"slices"

	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/aqs/internal/word"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/probe"
)

// The names of an RWMutex's readers are advice beside the count. A reader that finds the word or
// its stripe empty is named there, and any other in a list of package holders. A hold is never
// named before it is counted, nor after it is uncounted.
//
// A release by a goroutine that has no name has ended somebody's hold, and nobody knows whose.
// The lock is then in doubt: it names nobody until it has been free. A goroutine that has a
// name is taken to end its own hold.

// epoch selects the lock's list. It is odd while in doubt. The first is random, so that a lock
// does not inherit the list of an earlier one at its address, and the rest follow in turn, so that
// it is long before a list that was given up is used again.
type epoch uint16

// unlisted is the epoch of a lock at which no two goroutines have met. Any holds are the first
// reader's, which the word records, so nothing is written that would make the idle lock differ
// from a zero one.
const unlisted epoch = 0

func (e epoch) inDoubt() bool { return e&1 != 0 }

func (e epoch) successor() epoch {
	if e == unlisted {
		e = epoch(step.Random())
	}
	return max(2, (e|1)+1)
}

func (rw *RWMutex) epoch() epoch { return epoch(rw.Spare.High()) }

func (rw *RWMutex) list(e epoch) readerList {
	return readerListOf(rw.Address(), uint16(e&^1))
}

// listFor returns the list that is to name a further hold, or none. The caller
// has just read w, and has not yet been counted.
func (rw *RWMutex) listFor(w word.Word) (none readerList) {
	for {
		switch e := rw.epoch(); {
		case e == unlisted, e.inDoubt() && w.Has(word.Named|word.Exclusive):
			rw.Spare.TrySetHigh(uint16(e), uint16(e.successor()))
		case e.inDoubt():
			return none
		default:
			return rw.list(e)
		}
	}
}

// forgetReader comes before a release by goroutine, and returns the site of its hold.
func (rw *RWMutex) forgetReader(goroutine int64) callsite.Mark {
	if e := rw.epoch(); e != unlisted {
		if site, ok := rw.list(e).Remove(goroutine); ok && !e.inDoubt() {
			return site
		}
	}
	w := rw.Word.Load()
	for w.Names(goroutine) || namesEveryHold(w) {
		site := rw.Site.Get()
		if rw.forgetNamedHold(w) {
			return site
		}
		w = rw.Word.Load()
	}
	if w.Has(word.Spread) {
		rw.gather() // the name that is now wrong may be in a stripe
	}
	for e := rw.epoch(); !e.inDoubt(); e = rw.epoch() {
		rw.Spare.TrySetHigh(uint16(e), uint16(e|1))
	}
	for w := rw.Word.Load(); w.Has(word.Named); w = rw.Word.Load() {
		rw.forgetNamedHold(w)
	}
	return 0
}

// namesEveryHold reports whether any release must end a hold of the first reader.
func namesEveryHold(w word.Word) bool {
	return w.Has(word.Named) && !w.Has(word.Spread) && !w.HasUnnamedReaders()
}

// forgetNamedHold takes the name off one hold of the first reader, if the word is still w.
func (rw *RWMutex) forgetNamedHold(w word.Word) bool {
	if w.NamedHolds() > 1 {
		return rw.Word.CompareAndSwap(w, w-word.OneNested)
	}
	return rw.Leave(w, w.Unnamed())
}

// markOutlasted is [readerList.Outlast] for every reader.
func (rw *RWMutex) markOutlasted() {
	w := rw.Word.Load()
	for w.Has(word.Named) && !rw.Word.CompareAndSwap(w, w|word.Outlasted) {
		w = rw.Word.Load()
	}
	rw.othersThanFirst(w).Outlast()
}

// othersThanFirst returns the list, or none if it can name nobody whom w does not.
func (rw *RWMutex) othersThanFirst(w word.Word) (none readerList) {
	e := rw.epoch()
	if e == unlisted || e.inDoubt() || !w.Has(word.Spread) && !w.HasUnnamedReaders() {
		return none
	}
	return rw.list(e)
}

// SharedHolders implements core.Policy.
func (rw *RWMutex) SharedHolders() []probe.Holder {
	// In order of age, because a goroutine is known by its earliest hold.
	var all []probe.Holder
	w, site := rw.Word.Load(), rw.Site.Get()
	if w.Has(word.Named) && rw.Word.Load().Names(w.FirstReader()) {
		all = append(all, probe.Holder{Goroutine: w.FirstReader(), Site: site, Shared: true, Outlasted: w.Has(word.Outlasted)})
	}
	inStripes, spread := rw.Stripes().Holders()
	for _, h := range slices.Concat(rw.othersThanFirst(w).List(), spread) {
		if len(all) < probe.MaxHolders && !slices.ContainsFunc(all, func(known probe.Holder) bool { return known.Goroutine == h.Goroutine }) {
			all = append(all, h)
		}
	}
	if int64(len(all)) > w.Readers()+inStripes { // one is left from a list that was given up
		return nil
	}
	return all
}
