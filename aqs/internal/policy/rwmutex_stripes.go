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

const (
	// A lock that was gathered is not spread for so many times as long as that took, which
	// bounds the share of its time that stripes can waste.
	gatherPenalty = 9

	// A lock that wants another's place may ask for it this often.
	askInterval = 10 * time.Millisecond

	minStripes, maxStripes = 16, 128
)

var places [64]place

type place struct {
	mu      step.Mutex // held to open, close or replace the set
	set     step.Pointer[set]
	askFrom step.Int64 // an Instant
	_       [40]byte   // to a cache line
}

// set is the stripes of one lock. It never passes to another, so a reader that has found
// it can only ever change that lock's count.
type set struct {
	address  uintptr
	ticket   uint16
	stripes  []Stripe
	openFrom step.Int64 // an Instant
}

// Stripe is a part of a count, in a word like the lock's own. That is zero while the stripe
// is closed, and has the flag Spread while it is open.
type Stripe struct {
	word.Cell
	_ [48]byte // to a cache line
}

const closed, empty word.Word = 0, word.Spread

// StripedCount is what stripes need of a lock.
type StripedCount struct {
	Address uintptr
	Word    *word.Atomic

	// Its low half is a ticket that says which set is the lock's. The address alone does not: an earlier lock there
	// may have been dropped with holds in its stripes. It changes only while the lock has no set.
	Spare *word.Pair
}

func (l StripedCount) place() *place { return step.Bucket(places[:], uint64(l.Address)) }

//go:norace
func (l StripedCount) owns(s *set) bool {
	return s != nil && s.address == l.Address && s.ticket == l.Spare.Low()
}

// Open returns the stripe that goroutine uses and its word, or nil unless that is open
// and w, the word of the lock, allows its use.
//
//go:norace
func (l StripedCount) Open(w word.Word, goroutine int64) (*word.Cell, word.Word) {
	if s := l.place().set.Load(); StripesUsable(w) && l.owns(s) {
		cell := &s.stripes[step.Ordinal(goroutine)&(len(s.stripes)-1)].Cell
		if w := cell.Word.Load(); w != closed {
			return cell, w
		}
	}
	return nil, 0
}

// StripesUsable reports whether a lock with the word w lets readers use its stripes.
func StripesUsable(w word.Word) bool { return w&(word.Spread|barred) == word.Spread }

// barred holds the flags under which each reader must pass through the word.
const barred = word.Exclusive | word.Reserved | word.SlowRelease

// Spread opens the lock's stripes, if it can have any and that is worth it, and reports
// whether it did.
//
//go:norace
func (l StripedCount) Spread() bool {
	step.RaceDisable()
	defer step.RaceEnable()
	p, now := l.place(), step.Now()
	from := &p.askFrom
	if s := p.set.Load(); l.owns(s) {
		from = &s.openFrom
	}
	if now < clock.Instant(from.Load()) || l.Word.Load().Has(barred) {
		return false
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if !l.owns(p.set.Load()) && !l.take(p, now) {
		return false
	}
	w := l.Word.Load()
	if w.Has(barred) || !l.Word.CompareAndSwap(w, w|word.Spread) {
		return false
	}
	s := p.set.Load()
	for i := range s.stripes {
		s.stripes[i].Word.CompareAndSwap(closed, empty)
	}
	s.openFrom.Store(int64(now))
	return true
}

// take gives l a new set in p, if the one there is out of use.
//
//go:norace
func (l StripedCount) take(p *place, now clock.Instant) bool {
	p.askFrom.Store(int64(now.Add(askInterval)))
	if s := p.set.Load(); s != nil && s.address != l.Address && !s.vacant() {
		return false
	}
	size := 1 << bits.Len(uint(min(max(minStripes, 4*runtime.GOMAXPROCS(0)), maxStripes)-1))
	if step.Exploring() {
		size = 2
	}
	s := &set{address: l.Address, ticket: uint16(step.Random()) | 1, stripes: make([]Stripe, size)}
	l.Spare.SetLow(s.ticket)
	p.set.Store(s)
	return true
}

// vacant reports whether all stripes were closed, and closes those that are empty. A lock
// that still needs them opens them again before the next question.
//
//go:norace
func (s *set) vacant() bool {
	vacant := true
	for i := range s.stripes {
		if state := &s.stripes[i].Word; state.Load() != closed {
			vacant = false
			state.CompareAndSwap(empty, closed)
		}
	}
	return vacant
}

// Gather closes the lock's stripes, moves their holds to the word and their names to
// list, and clears Spread.
//
//go:norace
func (l StripedCount) Gather(list readerList) {
	step.RaceDisable()
	defer step.RaceEnable()
	p := l.place()
	p.mu.Lock()
	defer p.mu.Unlock()
	var holds int64
	if !l.Word.Load().Has(word.Spread) {
		return
	}
	if s := p.set.Load(); l.owns(s) {
		began := step.Now()
		for i := range s.stripes {
			w := s.stripes[i].Word.Swap(closed)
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

// Holders returns about how many holds are in the stripes, and those that they name.
//
//go:norace
func (l StripedCount) Holders() (holds int64, named []probe.Holder) {
	step.RaceDisable()
	defer step.RaceEnable()
	s := l.place().set.Load()
	for i := 0; l.Word.Load().Has(word.Spread) && l.owns(s) && i < len(s.stripes); i++ {
		cell := &s.stripes[i].Cell
		w, site := cell.Word.Load(), cell.Site.Get()
		holds += w.Readers()
		if w.Has(word.Named) && cell.Word.Load() == w {
			named = append(named, probe.Holder{Goroutine: w.FirstReader(), Site: site, Shared: true})
		}
	}
	return holds, named
}
