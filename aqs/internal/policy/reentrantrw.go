package policy

import (
	"fmt"

	"github.com/lockspan/lockspan/aqs/internal/core"
	"github.com/lockspan/lockspan/aqs/internal/queue"
	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/aqs/internal/word"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// ReentrantRW adds a shared mode to Reentrant. Its word counts reading goroutines, and Reads
// has the depth of each. A writer's own reads are only in Reads until it downgrades.
type ReentrantRW struct {
	Reentrant
	Reads HoldCounts
}

// Unlock gives up one of the caller's write holds. If that is the last and the caller has read holds
// too, it stays as one reader.
func (l *ReentrantRW) Unlock() {
	reads := l.Reads.Of(runtimelink.Goroutine())
	l.release(l, min(1, reads))
}

// RUnlock gives up one of the caller's read holds.
func (l *ReentrantRW) RUnlock() {
	me := runtimelink.Goroutine()
	fair := l.Fair // read before the release, after which l may be gone
	left := l.Reads.Add(me, -1, 0)
	if left.Now < 0 {
		panic(fmt.Sprintf("aqs: RUnlock of unlocked %s %q: goroutine %d does not hold it for reading",
			l.Kind(), core.Name(l), me))
	}
	var r core.Release
	w := l.Word.Load()
	if left.Now > 0 || w.Holder() == me { // the word does not count this hold
		l.DescribeRelease(&r, core.Shared, 1, w, false)
	} else {
		for !l.TryReleaseShared(&r, w) {
			w = l.Word.Load()
		}
	}
	r.Site = left.Site
	r.Depth = int(left.Now)
	r.MaxDepth = int(left.Most)
	r.FinishYielding(l, fair)
}

// Kind implements core.Policy.
func (*ReentrantRW) Kind() probe.Kind { return probe.ReentrantRWLock }

// Spin implements core.Policy.
func (l *ReentrantRW) Spin(a core.Attempt) bool { return core.SpinFairly(l, a, l.Fair) }

// TryAcquire implements core.Policy.
func (l *ReentrantRW) TryAcquire(a core.Attempt) bool {
	if a.Mode == core.Exclusive {
		ok := l.tryExclusive(l, a)
		if ok {
			l.Word.RaceWriteLocked()
		}
		return ok
	}
	depth := l.Reads.Of(a.Goroutine)
	if depth == maxDepth {
		panicTooDeep(l)
	}
	reentry := depth > 0 || l.Word.Load().Holder() == a.Goroutine
	if !reentry {
		if l.readerMustYield(a) || !l.addReader() {
			return false
		}
	}
	l.Reads.Add(a.Goroutine, 1, a.Site)
	return true
}

// addReader counts one more reading goroutine in the word, unless a writer holds it.
func (l *ReentrantRW) addReader() bool {
	for w := l.Word.Load(); !w.Has(word.Exclusive); w = l.Word.Load() {
		step.RaceDisable()
		ok := l.Word.CompareAndSwap(w, w.AddReaders(1))
		step.RaceEnable()
		if ok {
			l.Word.RaceReadLocked()
			return true
		}
		core.BackOff()
	}
	return false
}

// readerMustYield is the JDK's readerShouldBlock. Even on a barging lock, a new reader waits behind
// a writer that is first in the queue.
func (l *ReentrantRW) readerMustYield(a core.Attempt) bool {
	if l.MustYield(a, l.Fair) {
		return true
	}
	if a.Standing != core.Arriving {
		return false
	}
	_, mode, ok := l.FirstWaiter()
	return ok && mode == core.Exclusive
}

// OnCancel implements core.Policy.
func (l *ReentrantRW) OnCancel(_ *queue.Queue, n *queue.Node) (none queue.Batch[queue.Node]) {
	if n.Mode == core.Exclusive {
		l.Reads.MarkOutlasted()
	}
	return none
}

// Depth implements core.Policy.
func (l *ReentrantRW) Depth(goroutine int64, mode core.Mode) int {
	if mode == core.Shared {
		return int(l.Reads.Of(goroutine))
	}
	return int(l.Reentries) + 1
}

// SharedHolders implements core.Policy.
func (l *ReentrantRW) SharedHolders() []probe.Holder {
	readers := l.Reads.List()
	for i := range readers {
		readers[i].Depth = l.Depth(readers[i].Goroutine, core.Shared)
	}
	return readers
}
