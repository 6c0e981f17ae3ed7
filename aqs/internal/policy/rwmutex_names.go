package policy

import (
	"slices"

	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/aqs/internal/word"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/probe"
)

// This file keeps the names of an RWMutex's readers, that is, their goroutine ids and call sites. They
// are only for reports, and the lock never depends on them.
//
// A reader that finds the word or its stripe empty is named there, and any other in the lock's
// readerList. A hold is never named before it is counted, nor after it is uncounted.
//
// Any goroutine may call RUnlock. One that is named is taken to end its own hold. One that is not has
// ended somebody's hold, and nobody knows whose. After such an unmatched release the names are
// unreliable, and the lock names nobody until it has been free.

// epoch selects the lock's list, so changing it gives the lock an empty one. It is odd while the
// names are unreliable.
//
// The first epoch is random, so that a lock does not inherit the list of an earlier one at its address.
// The rest follow in turn, so that it is long before a list that was given up is used again.
type epoch uint16

// unlisted is the epoch of a lock at which no two goroutines have met. Any holds are the first
// reader's, which the word records, so nothing is written that would make the idle lock differ from
// a zero one.
const unlisted epoch = 0

func (e epoch) unreliable() bool { return e&1 != 0 }

// successor returns the next even epoch that is not unlisted.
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

// listFor returns the list that is to name a further hold, or none. The caller has just read w, and
// has not yet been counted.
//
// It begins a list if there is none, or if the names are unreliable and the lock has since been free.
// w shows that by Named or Exclusive, since only the acquire of a free lock sets those.
func (rw *RWMutex) listFor(w word.Word) (none readerList) {
	for {
		switch e := rw.epoch(); {
		case e == unlisted, e.unreliable() && w.Has(word.Named|word.Exclusive):
			rw.Spare.TrySetHigh(uint16(e), uint16(e.successor()))
		case e.unreliable():
			return none
		default:
			return rw.list(e)
		}
	}
}

// forgetReader takes the name off a hold that goroutine is about to release, and returns its site.
func (rw *RWMutex) forgetReader(goroutine int64) callsite.Packed {
	if e := rw.epoch(); e != unlisted {
		site, listed := rw.list(e).Remove(goroutine)
		if listed && !e.unreliable() {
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
	rw.distrustNames(w)
	return 0
}

// distrustNames is for an unmatched release, which has read w. It gives up all of the lock's names.
func (rw *RWMutex) distrustNames(w word.Word) {
	if w.Has(word.Spread) {
		rw.gather() // the name that has become wrong may be in a stripe
	}
	for e := rw.epoch(); !e.unreliable(); e = rw.epoch() {
		rw.Spare.TrySetHigh(uint16(e), uint16(e|1))
	}
	for w := rw.Word.Load(); w.Has(word.Named); w = rw.Word.Load() {
		rw.forgetNamedHold(w)
	}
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
	return rw.TryClearHolder(w, w.Unnamed())
}

// markOutlasted is [readerList.MarkOutlasted] for every reader, the first included.
func (rw *RWMutex) markOutlasted() {
	w := rw.Word.Load()
	for w.Has(word.Named) && !rw.Word.CompareAndSwap(w, w|word.Outlasted) {
		w = rw.Word.Load()
	}
	rw.othersThanFirst(w).MarkOutlasted()
}

// othersThanFirst returns the list, or none if it can name nobody whom w does not.
func (rw *RWMutex) othersThanFirst(w word.Word) (none readerList) {
	e := rw.epoch()
	if e == unlisted || e.unreliable() {
		return none
	}
	if !w.Has(word.Spread) && !w.HasUnnamedReaders() {
		return none
	}
	return rw.list(e)
}

// SharedHolders implements core.Policy.
func (rw *RWMutex) SharedHolders() []probe.Holder {
	// They are collected in order of age, because a goroutine is known by its earliest hold.
	var all []probe.Holder
	w := rw.Word.Load()
	site := rw.Site.Get()
	if w.Has(word.Named) && rw.Word.Load().Names(w.FirstReader()) { // still named, so site is its site
		first := probe.Holder{Goroutine: w.FirstReader(), Site: site, Shared: true, Outlasted: w.Has(word.Outlasted)}
		all = append(all, first)
	}
	holdsInStripes, namedInStripes := rw.Stripes().Holders()
	for _, h := range slices.Concat(rw.othersThanFirst(w).List(), namedInStripes) {
		known := slices.ContainsFunc(all, func(other probe.Holder) bool { return other.Goroutine == h.Goroutine })
		if !known && len(all) < probe.MaxHolders {
			all = append(all, h)
		}
	}
	if int64(len(all)) > w.Readers()+holdsInStripes { // a name is left from a list that was given up
		return nil
	}
	return all
}
