package report

import (
	"context"
	"runtime"
	"sync/atomic"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Note is what a hold keeps of the context that it was acquired with, so that a
// holder with no span of its own goroutine can still be traced. A context may be
// reset and reused once the call has returned, so lockspan itself keeps only the
// span, and the context is only ever handed to hooks.
type Note struct {
	Context context.Context
	Span    probe.Span
	Stack   *callsite.Stack // of a hold that outlasts its function
	Site    callsite.Packed // tells the note from that of an earlier hold, which the goroutine may have leaked
}

// Empty reports whether there is nothing to keep.
func (n Note) Empty() bool { return n.Context == nil && n.Span == nil && n.Stack == nil }

// NoteOf returns the note for goroutine, which is about to acquire at site with ctx.
func (a Audience) NoteOf(ctx context.Context, goroutine int64, site callsite.Packed) (n Note) {
	if !a.Listening() || probe.Guarded(goroutine) {
		return n
	}
	n.Site = site
	if len(a.hooks) > 0 {
		n.Context = ctx
	}
	if a.observer != nil {
		probe.RunGuarded(goroutine, func() { n.Span = a.observer.Span(ctx) })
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
	noteWindow = 64 // the slots that one lock may use
	noteProbes = 4  // those of them that one goroutine may use
)

type noteSlot struct {
	// lock is 0 if the slot is free, and otherwise the address of the lock whose note it has. It is
	// also the slot's spin lock: whoever swaps in busy has the other fields until it swaps that out.
	lock  atomic.Uintptr
	key   NoteKey
	count int64
	note  Note
	_     runtimelink.CacheLinePad
}

const busy = 1

// NoteKey says whose note is meant.
type NoteKey struct {
	Lock      uintptr // not a pointer: a lock may be dropped while held
	Goroutine int64
	Shared    bool
}

// slot returns the one at offset in the window of lock.
func (t *noteTable) slot(lock uintptr, offset int64) *noteSlot {
	start := (uint64(lock>>3) * 2654435761) >> 8 // Knuth's multiplicative hash
	return &t[(start+uint64(offset)%noteWindow)%uint64(len(t))]
}

// claim reports whether s has a note of lock, and then makes it the caller's. It
// waits for another goroutine's few assignments, or a note could be left behind.
func (s *noteSlot) claim(lock uintptr) bool {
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

func (s *noteSlot) unclaim() { s.lock.Store(s.key.Lock) }

// erase frees a slot that the caller has claimed.
func (s *noteSlot) erase() {
	s.key = NoteKey{}
	s.note = Note{}
	s.unclaim()
}

// find claims the slot that has key's note, if there is one.
func (t *noteTable) find(key NoteKey) *noteSlot {
	for i := range int64(noteProbes) {
		s := t.slot(key.Lock, key.Goroutine+i)
		if s.claim(key.Lock) {
			if s.key == key {
				return s
			}
			s.unclaim()
		}
	}
	return nil
}

// Put keeps n for a hold of count permits, if it can find room.
func (t *noteTable) Put(key NoteKey, count int64, n Note) {
	s := t.find(key)
	if s == nil {
		s = t.claimRoom(key)
	}
	if s == nil {
		return
	}
	s.key = key
	s.count = count
	s.note = n
	s.unclaim()
}

// claimRoom claims one of the slots that key may use, or returns nil. It takes only a free one in its
// first pass over them, and after that any that is not busy.
func (t *noteTable) claimRoom(key NoteKey) *noteSlot {
	for i := range int64(2*noteProbes + 1) {
		s := t.slot(key.Lock, key.Goroutine+i%noteProbes)
		was := s.lock.Load()
		mayEvict := i >= noteProbes && was != busy
		if (was == 0 || mayEvict) && s.lock.CompareAndSwap(was, busy) {
			return s
		}
	}
	return nil
}

// Peek returns the note of a hold.
func (t *noteTable) Peek(key NoteKey) (n Note) {
	if s := t.find(key); s != nil {
		n = s.note
		s.unclaim()
	}
	return n
}

// Take is Peek, and forgets the note.
func (t *noteTable) Take(key NoteKey) (n Note) {
	if s := t.find(key); s != nil {
		n = s.note
		s.erase()
	}
	return n
}

// Release takes the note of a hold that has ended. A shared release that has none
// may have ended another goroutine's hold. If the lock has more notes than the
// remaining holds can account for, it did, and nobody knows whose, so all go.
func (t *noteTable) Release(key NoteKey, remaining int64) Note {
	n := t.Take(key)
	if !n.Empty() || !key.Shared {
		return n
	}
	t.eachShared(key.Lock, func(s *noteSlot) {
		remaining -= max(1, s.count)
		s.unclaim()
	})
	if remaining < 0 {
		t.eachShared(key.Lock, (*noteSlot).erase)
	}
	return n
}

// eachShared claims the notes of lock's shared holds in turn, for f to unclaim or erase.
func (t *noteTable) eachShared(lock uintptr, f func(*noteSlot)) {
	for i := range int64(noteWindow) {
		s := t.slot(lock, i)
		if !s.claim(lock) {
			continue
		}
		if s.key.Shared {
			f(s)
		} else {
			s.unclaim()
		}
	}
}

func (t *noteTable) clear() {
	for i := range t {
		lock := t[i].lock.Load()
		if lock > busy && t[i].claim(lock) {
			t[i].erase()
		}
	}
}
