package report

import (
	"context"
	"runtime"
	"sync/atomic"

	"github.com/lockspan/lockspan/internal/cacheline"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/probe"
)

// Note is what a hold keeps of the context that it was acquired with, so that a
// holder with no span of its own goroutine can still be traced. A context may be
// reset and reused once the call has returned, so lockspan itself keeps only the
// span, and the context is only ever handed to hooks.
type Note struct {
	Context context.Context
	Span    probe.Span
	Stack   *callsite.Stack // of a hold that outlasts its function
	Site    callsite.Mark   // a goroutine's earlier hold, which it may have leaked, has another
}

// Empty reports whether there is nothing to keep.
func (n Note) Empty() bool { return n.Context == nil && n.Span == nil && n.Stack == nil }

// NoteOf is for goroutine, which is about to acquire at site.
func (a Audience) NoteOf(ctx context.Context, goroutine int64, site callsite.Mark) (n Note) {
	if !a.Listening() || probe.Shielded(goroutine) {
		return n
	}
	n.Site = site
	if len(a.hooks) > 0 {
		n.Context = ctx
	}
	if a.observer != nil {
		probe.Shield(goroutine, func() { n.Span = a.observer.Span(ctx) })
	}
	return n
}

// Notes carries a note from an acquire to its release. It is a fixed table because
// an uncontended lock has no room for one and must not allocate. The notes of one
// lock lie within a window, where a release can find them all. When there is no
// room, an earlier note is forgotten.
var Notes noteTable

type noteTable [1024]noteSlot

const (
	noteWindow = 64
	noteProbes = 4
)

type noteSlot struct {
	// lock is the address of the lock whose note this is, 0 or busy. Whoever
	// swaps in busy has the other fields until it swaps that out.
	lock  atomic.Uintptr
	key   Hold
	count int64
	note  Note
	_     cacheline.Pad
}

const busy = 1

// Hold says whose note is meant.
type Hold struct {
	Lock      uintptr // not a pointer: a lock may be dropped while held
	Goroutine int64
	Shared    bool
}

// slot returns the one at offset in the window of lock.
func (t *noteTable) slot(lock uintptr, offset int64) *noteSlot {
	return &t[(uint64(lock>>3)*2654435761>>8+uint64(offset)%noteWindow)%uint64(len(t))]
}

// seize reports whether s has a note of lock, and then makes it the caller's. It
// waits for another goroutine's few assignments, or a note could be left behind.
func (s *noteSlot) seize(lock uintptr) bool {
	for {
		switch s.lock.Load() {
		case busy:
			runtime.Gosched()
		case lock:
			if s.lock.CompareAndSwap(lock, busy) {
				return true
			}
		default:
			return false
		}
	}
}

func (s *noteSlot) leave() { s.lock.Store(s.key.Lock) }

func (s *noteSlot) erase() {
	s.key, s.note = Hold{}, Note{}
	s.leave()
}

// find seizes the slot that has key's note, if there is one.
func (t *noteTable) find(key Hold) *noteSlot {
	for i := range int64(noteProbes) {
		if s := t.slot(key.Lock, key.Goroutine+i); s.seize(key.Lock) {
			if s.key == key {
				return s
			}
			s.leave()
		}
	}
	return nil
}

// Put keeps n for a hold of count permits.
func (t *noteTable) Put(key Hold, count int64, n Note) {
	s := t.find(key)
	for i := int64(0); s == nil; i++ {
		at := t.slot(key.Lock, key.Goroutine+i%noteProbes)
		if was := at.lock.Load(); (was == 0 || i >= noteProbes && was != busy) && at.lock.CompareAndSwap(was, busy) {
			s = at
		} else if i == 2*noteProbes {
			return
		}
	}
	s.key, s.count, s.note = key, count, n
	s.leave()
}

// Peek returns the note of a hold.
func (t *noteTable) Peek(key Hold) (n Note) {
	if s := t.find(key); s != nil {
		n = s.note
		s.leave()
	}
	return n
}

// Take is Peek, and forgets the note.
func (t *noteTable) Take(key Hold) (n Note) {
	if s := t.find(key); s != nil {
		n = s.note
		s.erase()
	}
	return n
}

// Release takes the note of a hold that has ended. A shared release that has none
// may have ended another goroutine's hold. If the lock has more notes than the
// remaining holds can account for, it did, and nobody knows whose, so all go.
func (t *noteTable) Release(key Hold, remaining int64) Note {
	n := t.Take(key)
	if !n.Empty() || !key.Shared {
		return n
	}
	t.eachShared(key.Lock, func(s *noteSlot) {
		remaining -= max(1, s.count)
		s.leave()
	})
	if remaining < 0 {
		t.eachShared(key.Lock, (*noteSlot).erase)
	}
	return n
}

// eachShared seizes the notes of lock's shared holds in turn, for f to let go of.
func (t *noteTable) eachShared(lock uintptr, f func(*noteSlot)) {
	for i := range int64(noteWindow) {
		if s := t.slot(lock, i); !s.seize(lock) {
			continue
		} else if s.key.Shared {
			f(s)
		} else {
			s.leave()
		}
	}
}

func (t *noteTable) clear() {
	for i := range t {
		if lock := t[i].lock.Load(); lock > busy && t[i].seize(lock) {
			t[i].erase()
		}
	}
}
