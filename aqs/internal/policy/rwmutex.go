package policy

import (
	"sync"

	"github.com/lockspan/lockspan/aqs/internal/core"
	"github.com/lockspan/lockspan/aqs/internal/queue"
	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/aqs/internal/word"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/internal/runtimelink/sys"
)

// RWMutex is a read-write lock that any goroutine may release.
//
// # Why it excludes
//
// A read hold is one unit of a count, and has no owner. RLock, or whoever admits a queued reader, adds
// a unit, and RUnlock takes any one away. The count is in the word and, while the word has the flag
// Spread, also in stripes (rwmutex_stripes.go).
//
//  1. Each change is a compare-and-swap on the word or on an open stripe. It never goes below zero,
//     and it fails once the stripe has closed.
//  2. A unit is outside the word only while that has Spread. Under one mutex, the flag is set before
//     the stripes open, and is cleared after they have closed, by the swap that adds their units to
//     the word. Nothing else closes a stripe that has a unit, or lends it to another live lock.
//  3. A writer acquires by a swap from a word with no readers, no Spread and no Exclusive. So the
//     count is then zero.
//  4. It stays zero, because no swap adds a reader or Spread to a word that keeps Exclusive.
//
// None of this depends on knowing who the readers are, which is only for reports (rwmutex_names.go).
//
// # Who goes next
//
// Writers and batches of readers take turns. The first queued writer sets Reserved, which stops
// newcomers of both modes. Unlock admits every reader then queued, by counting their holds as it ends
// its own. The next writer stops newcomers only once it has run, as in package sync. Otherwise each
// write would put the running readers to sleep, and a busy lock would never leave the queue.
type RWMutex struct{ core.Core }

// Stripes returns the part of the count that is not in the word.
func (rw *RWMutex) Stripes() StripedCount {
	return StripedCount{Address: rw.Address(), Word: &rw.Word, Spare: &rw.Spare}
}

// gather moves the whole count into the word.
func (rw *RWMutex) gather() { rw.Stripes().Gather(rw.listFor(0)) }

// Lock takes the write lock. The method that calls it must be inlined.
//
//go:noinline
func (rw *RWMutex) Lock() {
	me := runtimelink.UncheckedGoroutine()
	site := callsite.Packed(runtimelink.ReturnsAt(sys.GetCallerSP()))
	if rw.TakeFree(word.HeldBy(me), site.WithRequestSeq(me)) {
		rw.Word.RaceWriteLocked()
	} else {
		core.Lock(rw, core.By(site), core.Exclusive, 1)
	}
}

// Unlock gives up the write lock.
func (rw *RWMutex) Unlock() {
	w := rw.Word.Load()
	if w&(word.Exclusive|word.SlowRelease) != word.Exclusive || !rw.TryFree(w) {
		rw.unlockSlow()
	}
}

func (rw *RWMutex) unlockSlow() {
	var r core.Release
	for done := false; !done; {
		switch w := rw.Word.Load(); {
		case !w.Has(word.Exclusive):
			core.Fatal(rw, "Unlock of unlocked RWMutex", new(sync.RWMutex).Unlock)
		case !w.Has(word.WakeReaders):
			done = rw.TryReleaseExclusive(&r, w, 0)
		default: // admit the queued readers
			q := queue.Open(rw.Address())
			done = rw.TryReleaseExclusive(&r, w, int64(q.Readers.Len()))
			if done {
				r.Admitted = q.Readers.Take(q.Readers.Len())
			}
			q.Close()
		}
	}
	r.Finish(rw)
}

// Kind implements core.Policy.
func (*RWMutex) Kind() probe.Kind { return probe.RWMutex }

// Spin implements core.Policy.
func (rw *RWMutex) Spin(a core.Attempt) bool { return core.SpinBarging(rw, a) }

// TryAcquire implements core.Policy.
func (rw *RWMutex) TryAcquire(a core.Attempt) bool {
	switch {
	case a.Mode == core.Exclusive:
		return rw.tryWrite(a)
	case a.Standing == core.Admitted: // its hold has been counted, and only its name is missing
		step.RaceDisable()
		rw.listFor(0).Add(a.Goroutine, a.Site)
		step.RaceEnable()
		rw.Word.RaceReadLocked()
		return true
	}
	return rw.tryRead(a.Caller, 0)
}

func (rw *RWMutex) tryWrite(a core.Attempt) bool {
	for {
		switch w := rw.Word.Load(); {
		case w.Has(word.Reserved) && a.Standing != core.FirstInQueue:
			return false
		case w.Has(word.Spread):
			rw.gather()
		case w.Has(word.Holders):
			if a.Standing != core.FirstInQueue {
				return false
			}
			if rw.stopReaders(w) {
				return false
			}
		default:
			if rw.TrySetHolder(w, w|word.HeldBy(a.Goroutine), a.Site) {
				rw.Word.RaceWriteLocked()
				return true
			}
		}
	}
}

// stopReaders sets Reserved for the first queued writer. It reports false if the word is no longer w.
// Behind another writer there is nothing to stop: that one's Unlock wakes it.
func (rw *RWMutex) stopReaders(w word.Word) bool {
	return w.Has(word.Exclusive|word.Reserved) || rw.Word.CompareAndSwap(w, w|word.Reserved)
}

// Blocks lets a writer sleep behind readers only if newcomers are stopped and the word counts every
// reader. Otherwise it must wake up, and see to both.
func (rw *RWMutex) Blocks(mode core.Mode, _ int64) bool {
	w := rw.Word.Load()
	if mode == core.Shared {
		return w.Has(word.Exclusive | word.Reserved)
	}
	behindReaders := w.Has(word.Holders) && w.Has(word.Reserved) && !w.Has(word.Spread)
	return w.Has(word.Exclusive) || behindReaders
}

// OnEnqueue implements core.Policy.
func (rw *RWMutex) OnEnqueue(q *queue.Queue, n *queue.Node) queue.Batch[queue.Node] {
	if n.Batched {
		// The list must be begun before the reader is counted, which may be at any time from here on.
		rw.listFor(rw.Word.Load() & word.Exclusive)
	}
	if n.IsFirst() {
		for stopped := false; !stopped; {
			stopped = rw.stopReaders(rw.Word.Load())
		}
	}
	return rw.admit(q)
}

// OnCancel implements core.Policy.
func (rw *RWMutex) OnCancel(q *queue.Queue, n *queue.Node) queue.Batch[queue.Node] {
	if n.Mode == core.Exclusive {
		rw.markOutlasted()
	}
	return rw.admit(q)
}

// admit counts the holds of the queued readers that no writer stands before. If any must
// stay it sets WakeReaders, by the same swap, so the writer's Unlock cannot miss them.
func (rw *RWMutex) admit(q *queue.Queue) (admitted queue.Batch[queue.Node]) {
	for q.Readers.Len() > 0 {
		w := rw.Word.Load()
		n := admissibleReaders(q, w)
		next := w | word.WakeReaders
		if n == q.Readers.Len() {
			next &^= word.WakeReaders
		}
		if n > 0 {
			next = next.AddReaders(int64(n))
		}
		if next == w || rw.Word.CompareAndSwap(w, next) {
			return q.Readers.Take(n)
		}
	}
	return admitted
}

// admissibleReaders returns how many of the queued readers may enter a lock whose word is w.
func admissibleReaders(q *queue.Queue, w word.Word) (n int) {
	if w.Has(word.Exclusive) {
		return 0
	}
	writer := q.Waiters.First()
	for reader := range q.Readers.All {
		if w.Has(word.Reserved) && writer != nil && writer.Before(reader) {
			break
		}
		n++
	}
	return n
}

// DropAdmitted implements core.Policy.
func (rw *RWMutex) DropAdmitted() { rw.RUnlock() }

// Describe implements core.Policy.
func (rw *RWMutex) Describe(s core.State) core.State {
	inStripes, _ := rw.Stripes().Holders()
	s.SharedHolds += inStripes
	s.Locked = s.Locked || s.SharedHolds > 0
	return s
}
