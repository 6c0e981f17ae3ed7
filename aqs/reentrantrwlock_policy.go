package aqs

import (
	"fmt"

	"github.com/lockspan/lockspan/internal/goroutine"
)

// The word of a ReentrantRWLock counts reading goroutines, and readHolds has
// each one's depth. A writer's own reads are only in readHolds until it
// downgrades.

func (*ReentrantRWLock) kind() Kind { return KindReentrantRWLock }

func (l *ReentrantRWLock) readKey(goroutine int64) readKey {
	if l.number.Load() == 0 {
		raceHide()
		l.number.CompareAndSwap(0, lastReadLockNumber.Add(1))
		raceShow()
	}
	return readKey{l.number.Load(), goroutine}
}

func (l *ReentrantRWLock) readDepth(goroutine int64) int {
	return readHolds.get(l.readKey(goroutine)).depth
}

func (l *ReentrantRWLock) tryAcquire(a attempt) bool {
	if a.mode == Exclusive {
		ok := l.tryOwn(l, a)
		if ok {
			l.raceWriteLocked()
		}
		return ok
	}
	depth := l.readDepth(a.goroutine)
	if depth > maxReentries {
		l.overflow(l)
	}
	if depth == 0 && holderOf(l.word.Load()) != a.goroutine && (l.readerMustYield(a) || !l.takeShared(0)) {
		return false
	}
	readHolds.add(l.readKey(a.goroutine), 1)
	return true
}

func (l *ReentrantRWLock) readerMustYield(a attempt) bool {
	if l.mustYield(a, l.fair) {
		return true
	}
	h := l.side.Load()
	if h == nil || a.standing != arriving {
		return false
	}
	first := h.main.earliest()
	return first != nil && first.mode == Exclusive
}

func (l *ReentrantRWLock) depth(a attempt) int {
	if a.mode == Shared {
		return l.readDepth(a.goroutine)
	}
	return int(l.reentries) + 1
}

func (l *ReentrantRWLock) releaseRead() {
	me := goroutine.ID()
	hold := readHolds.add(l.readKey(me), -1)
	if hold.depth < 0 {
		panic(fmt.Sprintf("aqs: RUnlock of unlocked %s %q: goroutine %d does not hold it for reading", l.kind(), l.name(l), me))
	}
	var r release
	if w := l.word.Load(); hold.depth > 0 || holderOf(w) == me {
		r = l.changed(Shared, 1, w, false)
	} else {
		r, _ = l.dropShared()
	}
	r.depth, r.maxDepth = hold.depth, hold.maxDepth
	l.finishRelease(l, &r)
}
