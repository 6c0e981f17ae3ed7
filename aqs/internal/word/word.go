// Package word is the arithmetic of a lock's state word.
//
//	63                                   10 9       0
//	|        holder's goroutine id         |  flags  |  if Exclusive
//	| first reader's id | nested | readers |  flags  |  if Named
//	|               readers                |  flags  |  otherwise
//
// Readers counts shared holds. The word "names" a goroutine if it has that one's id. Of an RWMutex's
// readers it names only the first, who has one of the holds, and as many more as nested says.
//
// The word is zero when the lock is free and nothing special applies, so one
// compare-and-swap both takes the lock and says who has it. Semaphore, CountDownLatch
// and Synchronizer need all 64 bits for their count, and keep it beside the word.
//
// Newcomers may barge ahead of a waiter that has been woken and is not yet running.
// That keeps a hot lock in one core's cache, and its price is that the waiter can lose.
// One that starves, or a writer that finds readers, sets Reserved, and newcomers then
// queue until it has acquired. The next waiter must lose once for itself: if a long
// queue stayed reserved, every operation would join it and it would never drain.
//
// The package runs on the caller's goroutine, and touches only the word that it is given.
package word

import "github.com/lockspan/lockspan/aqs/internal/step"

// Word is one value of the state word.
type Word uint64

// These flags decide who may acquire, and who is woken.
//
//	flag         set by                            cleared by
//	Exclusive    an exclusive acquire              its release
//	Spread       a reader, as it opens stripes     whoever gathers them
//	Reserved     a first waiter, see above         a waiter that acquires, or the last to give up
//	WakeFirst    the first waiter, or its proxy    whoever then wakes it
//	WakeReaders  a queued reader of an RWMutex     whoever admits them all
//
// A proxy is whoever makes a sleeping waiter first. Spread means that some read holds may be counted
// in stripes, outside the word, and it excludes Exclusive. A wake flag that is left by a waiter that gave up blocks
// nobody, and lets the observer hear of the release that it waited for.
const (
	Exclusive Word = 1 << iota
	Spread
	Reserved
	WakeFirst
	WakeReaders
)

// These flags only serve reports.
//
//	flag       set by                            cleared by
//	Timed      a release that ends a long hold   a release, after a few brief ones
//	Verbose    an acquire at detail "all"        a sole holder, once detail has dropped
//	Noted      an acquire that left a note       the release that frees the lock
//	Named      the first reader of an RWMutex    its release
//	Outlasted  a writer that gives up, if Named  the release of the first reader
const (
	Timed Word = WakeReaders << (iota + 1)
	Verbose
	Noted
	Named
	Outlasted
)

// Where the numbers are.
const (
	PayloadShift = 10
	nestedShift  = PayloadShift + 10
	NameShift    = nestedShift + 3

	OneReader       Word = 1 << PayloadShift
	OneNested       Word = 1 << nestedShift
	maxNamedReaders      = 1<<(nestedShift-PayloadShift) - 1
	maxNested            = 1<<(NameShift-nestedShift) - 1
)

// Sets of bits.
const (
	// Holders is the bits that describe holds. All are zero if the word counts none.
	Holders = ^(OneReader - 1) | Exclusive | Named | Outlasted

	// Wake is the flags that say that a waiter is asleep.
	Wake = WakeFirst | WakeReaders

	// Stamped is the flags under which the lock's timestamp applies to its holders: see core/stamp.go.
	Stamped = Wake | Timed

	// SlowRelease is the flags that keep a release from its fast path.
	SlowRelease = Stamped | Verbose | Noted

	// BelowName is all of a word but the first reader's id.
	BelowName Word = 1<<NameShift - 1

	// OnlyFirstReader is what BelowName has if the first reader holds once, and nothing else applies.
	OnlyFirstReader = OneReader | Named
)

// HeldBy returns the word of an exclusive hold by goroutine.
func HeldBy(goroutine int64) Word { return Word(goroutine)<<PayloadShift | Exclusive }

// ReadBy returns the word of one read hold by goroutine. The id loses its high bits,
// so it is good for a report and not for ownership.
func ReadBy(goroutine int64) Word { return Word(goroutine)<<NameShift | OneReader | Named }

// Has reports whether any of bits is set.
func (w Word) Has(bits Word) bool { return w&bits != 0 }

// Holder returns the goroutine that holds the lock exclusively, or 0.
func (w Word) Holder() int64 {
	if !w.Has(Exclusive) {
		return 0
	}
	return int64(w >> PayloadShift)
}

// FirstReader returns the reader that w names, or 0.
func (w Word) FirstReader() int64 {
	if !w.Has(Named) {
		return 0
	}
	return int64(w >> NameShift)
}

// Names reports whether the first reader is goroutine.
func (w Word) Names(goroutine int64) bool {
	return w.Has(Named) && w>>NameShift == ReadBy(goroutine)>>NameShift
}

// Readers returns the number of shared holds.
func (w Word) Readers() int64 {
	switch {
	case w.Has(Exclusive):
		return 0
	case w.Has(Named):
		return int64((w >> PayloadShift) & maxNamedReaders)
	}
	return int64(w >> PayloadShift)
}

// NamedHolds returns how many of the shared holds are known to be the first reader's.
func (w Word) NamedHolds() int64 {
	if !w.Has(Named) {
		return 0
	}
	return 1 + int64((w>>nestedShift)&maxNested)
}

// CanNest reports whether goroutine is the first reader, and w can record another hold as its.
func (w Word) CanNest(goroutine int64) bool { return w.Names(goroutine) && w.NamedHolds() <= maxNested }

// HasUnnamedReaders reports whether w counts a shared hold besides those of its first reader.
func (w Word) HasUnnamedReaders() bool { return w.Readers() > w.NamedHolds() }

// Unnamed returns w, which is not Exclusive, without its first reader's name.
func (w Word) Unnamed() Word { return w&^Holders | Word(w.Readers())<<PayloadShift }

// AddReaders returns w, which is not Exclusive, with n more shared holds. The name
// gives way to a count that needs its bits.
func (w Word) AddReaders(n int64) Word {
	if total := w.Readers() + n; total == 0 || total > maxNamedReaders {
		w = w.Unnamed()
	}
	return w + Word(n)<<PayloadShift
}

// Atomic is the state word itself.
type Atomic struct{ v step.Uint64 }

// Load returns the word.
func (a *Atomic) Load() Word { return Word(a.v.Load()) }

// CompareAndSwap replaces the word if it is old.
func (a *Atomic) CompareAndSwap(old, w Word) bool { return a.v.CompareAndSwap(uint64(old), uint64(w)) }

// Swap replaces the word, and returns the old one.
func (a *Atomic) Swap(w Word) Word { return Word(a.v.Swap(uint64(w))) }

// Set sets flags.
func (a *Atomic) Set(flags Word) { a.v.Or(uint64(flags)) }

// Clear clears flags, and reports whether any was set. It avoids the write if none is.
func (a *Atomic) Clear(flags Word) bool {
	return a.Load().Has(flags) && Word(a.v.And(^uint64(flags))).Has(flags)
}
