package policy

import (
	"math/bits"
	"runtime"
	"time"

	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/aqs/internal/word"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/probe"
)

// This file spreads the count of an RWMutex's readers over several cache lines, called stripes, so
// that readers on different cores need not take one line from each other. The idea, and the rule for
// how soon to spread again, are BRAVO's (Dice and Kogan, 2019).
//
// A reader that collides with another opens the lock's stripes (Spread). From then on each reader counts
// itself in the stripe of its goroutine. Whoever needs the whole count, as a writer does, closes the
// stripes and moves their holds back to the word (Gather). [RWMutex] says why that is safe.
//
// A fixed table lends stripes to the few locks at which readers collide, so a lock's memory does not
// grow with the cores. Readers use it, so it hides from the race detector throughout.

const (
	// A lock that was gathered is not spread for so many times as long as that took, which bounds
	// the share of its time that stripes can waste.
	gatherPenalty = 9

	// A lock that wants a slot which another has may ask for it this often.
	askInterval = 10 * time.Millisecond

	minStripes, maxStripes = 16, 128
)

// stripeSlots is the table. The locks whose addresses hash to one slot compete for it.
var stripeSlots [64]stripeSlot

type stripeSlot struct {
	mu      step.Mutex // held to open, close or replace the set
	set     step.Pointer[stripeSet]
	askFrom step.Int64 // the Instant from which another lock may ask for the slot
	_       [40]byte   // to a cache line
}

// stripeSet is the stripes of one lock. It never passes to another, so a reader that has found it
// can only ever change that lock's count.
type stripeSet struct {
	address  uintptr
	ticket   uint16
	stripes  []stripe   // its length is a power of two
	openFrom step.Int64 // the Instant from which its lock may open it again
}

// stripe is a part of a count, in a word like the lock's own. That is zero while the stripe is
// closed, and has the flag Spread while it is open.
type stripe struct {
	word.Cell
	_ [48]byte // to a cache line
}

// The words of a stripe that has no holds.
const (
	closedStripe word.Word = 0
	emptyStripe            = word.Spread
)

// barsStripes is the flags of a lock under which each reader must pass through its word.
const barsStripes = word.Exclusive | word.Reserved | word.SlowRelease

// StripesUsable reports whether a lock with the word w lets readers use its stripes.
func StripesUsable(w word.Word) bool { return w&(word.Spread|barsStripes) == word.Spread }

// StripedCount is the way to the stripes of one lock.
type StripedCount struct {
	Address uintptr
	Word    *word.Atomic

	// The low half of Spare is a ticket that says which set is the lock's. The address alone does
	// not, since an earlier lock there may have been dropped with holds in its stripes. The ticket
	// changes only while the lock has no set.
	Spare *word.Pair
}

func (l StripedCount) slot() *stripeSlot { return step.Bucket(stripeSlots[:], uint64(l.Address)) }

//go:norace
func (l StripedCount) owns(s *stripeSet) bool {
	return s != nil && s.address == l.Address && s.ticket == l.Spare.Low()
}

// StripeOf returns the stripe that goroutine uses, and its word. It returns nil unless that stripe is
// open, and lockWord allows its use.
//
//go:norace
func (l StripedCount) StripeOf(lockWord word.Word, goroutine int64) (*word.Cell, word.Word) {
	s := l.slot().set.Load()
	if !StripesUsable(lockWord) || !l.owns(s) {
		return nil, 0
	}
	i := step.Ordinal(goroutine) & (len(s.stripes) - 1)
	cell := &s.stripes[i].Cell
	if w := cell.Word.Load(); w != closedStripe {
		return cell, w
	}
	return nil, 0
}

// Spread opens the lock's stripes, if it can have any and that is worth it, and reports whether it did.
//
//go:norace
func (l StripedCount) Spread() bool {
	step.RaceDisable()
	defer step.RaceEnable()
	slot := l.slot()
	now := step.Now()
	notBefore := &slot.askFrom
	if s := slot.set.Load(); l.owns(s) {
		notBefore = &s.openFrom
	}
	if now < clock.Instant(notBefore.Load()) || l.Word.Load().Has(barsStripes) {
		return false
	}

	slot.mu.Lock()
	defer slot.mu.Unlock()
	if !l.owns(slot.set.Load()) && !l.takeSlot(slot, now) {
		return false
	}
	w := l.Word.Load()
	if w.Has(barsStripes) || !l.Word.CompareAndSwap(w, w|word.Spread) {
		return false
	}
	s := slot.set.Load()
	for i := range s.stripes {
		s.stripes[i].Word.CompareAndSwap(closedStripe, emptyStripe)
	}
	s.openFrom.Store(int64(now))
	return true
}

// takeSlot gives the lock a new set in slot, unless another lock is using the one that is there.
//
//go:norace
func (l StripedCount) takeSlot(slot *stripeSlot, now clock.Instant) bool {
	slot.askFrom.Store(int64(now.Add(askInterval)))
	old := slot.set.Load()
	if old != nil && old.address != l.Address && !old.closeIdle() {
		return false
	}
	s := &stripeSet{
		address: l.Address,
		ticket:  uint16(step.Random()) | 1, // never that of a zero lock
		stripes: make([]stripe, stripesPerSet()),
	}
	l.Spare.SetLow(s.ticket)
	slot.set.Store(s)
	return true
}

// stripesPerSet returns about four for each processor, rounded up to a power of two.
func stripesPerSet() int {
	if step.Exploring() {
		return 2
	}
	wanted := min(max(minStripes, 4*runtime.GOMAXPROCS(0)), maxStripes)
	return 1 << bits.Len(uint(wanted-1))
}

// closeIdle closes the stripes that are empty, and reports whether all had been closed already. It
// gives their lock a second chance: one that still needs them opens them before the next call.
//
//go:norace
func (s *stripeSet) closeIdle() (unused bool) {
	unused = true
	for i := range s.stripes {
		state := &s.stripes[i].Word
		if state.Load() != closedStripe {
			unused = false
			state.CompareAndSwap(emptyStripe, closedStripe)
		}
	}
	return unused
}

// Gather closes the lock's stripes, moves their holds to the word and their names to list, and
// clears Spread.
//
//go:norace
func (l StripedCount) Gather(list readerList) {
	step.RaceDisable()
	defer step.RaceEnable()
	slot := l.slot()
	slot.mu.Lock()
	defer slot.mu.Unlock()
	var holds int64
	if !l.Word.Load().Has(word.Spread) {
		return
	}
	if s := slot.set.Load(); l.owns(s) {
		began := step.Now()
		for i := range s.stripes {
			w := s.stripes[i].Word.Swap(closedStripe)
			holds += w.Readers()
			if w.Has(word.Named) {
				list.Add(w.FirstReader(), s.stripes[i].Site.Take())
			}
		}
		now := step.Now()
		s.openFrom.Store(int64(now.Add(gatherPenalty * now.Sub(began))))
	}
	w := l.Word.Load()
	for !l.Word.CompareAndSwap(w, w.AddReaders(holds)&^word.Spread) {
		w = l.Word.Load()
	}
}

// Holders returns about how many holds are in the stripes, and the readers that they name.
//
//go:norace
func (l StripedCount) Holders() (holds int64, named []probe.Holder) {
	step.RaceDisable()
	defer step.RaceEnable()
	s := l.slot().set.Load()
	// The lock may be gathered, or lose its set, at any moment.
	for i := 0; l.Word.Load().Has(word.Spread) && l.owns(s) && i < len(s.stripes); i++ {
		cell := &s.stripes[i].Cell
		w := cell.Word.Load()
		site := cell.Site.Get()
		holds += w.Readers()
		if w.Has(word.Named) && cell.Word.Load() == w { // unchanged, so site is this reader's
			named = append(named, probe.Holder{Goroutine: w.FirstReader(), Site: site, Shared: true})
		}
	}
	return holds, named
}
