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
)

// RWMutex is a read-write lock that any goroutine may release.
//
// Why it excludes. A read hold is one unit of a count, and has no owner: RLock, or whoever admits
// a queued reader, adds one, and RUnlock takes any one away. Each does so by a compare-and-swap on
// the word or on an open stripe, which never goes below zero, and which fails once the stripe has
// closed. A unit is outside the word only while that has Spread: under one mutex, the flag is set
// before the stripes open, and is cleared after they have closed, by the swap that adds their
// units to the word. Nothing else closes a stripe that has a unit, or lends it to another live
// lock. A writer acquires by a swap from a word with no readers, no Spread and no Exclusive, so the
// count is then zero. It stays zero, because no swap adds a reader or Spread to a word that keeps
// Exclusive. None of this reads a name: see rwmutex_names.go.
//
// Who goes next. Writers and batches of readers take turns. The first queued writer sets
// Reserved, which stops newcomers of both modes. Unlock admits every reader then queued, by
// counting their holds as it ends its own. The next writer stops newcomers only once it has
// run, as in package sync: otherwise each write would put the running readers to sleep, and
// a busy lock would never leave the queue.
type RWMutex struct{ core.Core }

// Stripes returns the part of the count that is not in the word.
func (rw *RWMutex) Stripes() StripedCount {
	return StripedCount{Address: rw.Address(), Word: &rw.Word, Spare: &rw.Spare}
}

func (rw *RWMutex) gather() { rw.Stripes().Gather(rw.listFor(0)) }

// Lock takes the write lock. The method that calls it must be inlined.
//
//go:noinline
func (rw *RWMutex) Lock() {
	me, site := runtimelink.UncheckedGoroutine(), callsite.Here()
	if rw.TakeFree(word.HeldBy(me), site.By(me)) {
		rw.Word.RaceWriteLocked()
	} else {
		core.Lock(rw, core.By(site), core.Exclusive, 1)
	}
}

// Unlock gives up the write lock.
func (rw *RWMutex) Unlock() {
	if w := rw.Word.Load(); w&(word.Exclusive|word.SlowRelease) != word.Exclusive || !rw.Vacate(w) {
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
			done = rw.DropExclusive(&r, w, 0)
		default:
			q := queue.Open(rw.Address())
			done = rw.DropExclusive(&r, w, int64(q.Readers.Len()))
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
func (rw *RWMutex) Spin(a core.Attempt) bool { return core.AwaitRelease(rw, a) }

// TryAcquire implements core.Policy.
func (rw *RWMutex) TryAcquire(a core.Attempt) bool {
	switch {
	case a.Mode == core.Exclusive:
		return rw.tryWrite(a)
	case a.Standing == core.Admitted:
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
		case w.Has(word.Reserved) && a.Standing != core.Leading:
			return false
		case w.Has(word.Spread):
			rw.gather()
		case w.Has(word.Holders):
			if a.Standing != core.Leading || rw.stopReaders(w) {
				return false
			}
		case rw.Enter(w, w|word.HeldBy(a.Goroutine), a.Site):
			rw.Word.RaceWriteLocked()
			return true
		}
	}
}

// stopReaders is for the first queued writer, and fails if the word is no longer w. Behind
// another writer there is nothing to stop: that one's Unlock wakes it.
func (rw *RWMutex) stopReaders(w word.Word) bool {
	return w.Has(word.Exclusive|word.Reserved) || rw.Word.CompareAndSwap(w, w|word.Reserved)
}

// Blocks lets a writer sleep only if newcomers are stopped and the word counts every
// reader, which it must otherwise wake up to see to.
func (rw *RWMutex) Blocks(mode core.Mode, _ int64) bool {
	w := rw.Word.Load()
	if mode == core.Shared {
		return w.Has(word.Exclusive | word.Reserved)
	}
	return w.Has(word.Exclusive) || w.Has(word.Holders) && w&(word.Reserved|word.Spread) == word.Reserved
}

// Joined implements core.Policy.
func (rw *RWMutex) Joined(q *queue.Queue, n *queue.Node) queue.Batch[queue.Node] {
	if n.Batched {
		rw.listFor(rw.Word.Load() & word.Exclusive) // as before any reader is counted
	}
	for stopped := !n.IsFirst(); !stopped; {
		stopped = rw.stopReaders(rw.Word.Load())
	}
	return rw.admit(q)
}

// GaveUp implements core.Policy.
func (rw *RWMutex) GaveUp(q *queue.Queue, n *queue.Node) queue.Batch[queue.Node] {
	if n.Mode == core.Exclusive {
		rw.markOutlasted()
	}
	return rw.admit(q)
}

// admit counts the holds of the queued readers that no writer stands before. If any must
// stay it sets WakeReaders, by the same swap, so the writer's Unlock cannot miss them.
func (rw *RWMutex) admit(q *queue.Queue) (admitted queue.Batch[queue.Node]) {
	for q.Readers.Len() > 0 {
		w, writer, n := rw.Word.Load(), q.Waiters.First(), 0
		for reader := range q.Readers.All {
			if w.Has(word.Exclusive) || w.Has(word.Reserved) && writer != nil && writer.Before(reader) {
				break
			}
			n++
		}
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

// Forfeit implements core.Policy.
func (rw *RWMutex) Forfeit() { rw.RUnlock() }

// Describe implements core.Policy.
func (rw *RWMutex) Describe(s core.State) core.State {
	spread, _ := rw.Stripes().Holders()
	s.SharedHolds += spread
	s.Locked = s.Locked || s.SharedHolds > 0
	return s
}
