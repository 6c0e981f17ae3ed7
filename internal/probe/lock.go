package probe

import (
	"cmp"
	"sync/atomic"

	"github.com/lockspan/lockspan/internal/callsite"
)

// Lock is a lock's identity: what events, records and hooks have in place of the lock itself. It does
// not keep the lock alive. Any goroutine may use it.
type Lock struct {
	Gate   *GateInfo // nil unless its kind is Foreign
	Naming callsite.LockName

	// Ledger leads to what the observer knows about the lock, and is nil while that is nothing.
	Ledger atomic.Pointer[Attachment]

	id   atomic.Uint64
	kind atomic.Uint32

	// UnmatchedReleases counts the unmatched releases: shared ones by a goroutine that had no known hold. Each
	// may have ended anybody's, so the observer trusts a shared hold only while this stays the same.
	UnmatchedReleases atomic.Uint32
}

// Attachment lets a Lock point to one of the observer's types, which this package cannot import. The
// observer embeds it in a value, and sets Whole to that value.
type Attachment struct{ Whole any }

var lastID atomic.Uint64

// ID returns a number that no other lock has, or will have. It is drawn at the first call, so that no
// wait has to touch the shared counter.
func (l *Lock) ID() uint64 {
	if l.id.Load() == 0 {
		l.id.CompareAndSwap(0, lastID.Add(1))
	}
	return l.id.Load()
}

// Name returns the given or inferred name. It may symbolize a stack.
func (l *Lock) Name() string {
	name := l.Naming.String()
	if l.Gate != nil {
		name = l.Gate.name(l.Kind(), name)
	}
	return cmp.Or(name, l.Kind().String())
}

// Kind returns what SetKind was given.
func (l *Lock) Kind() Kind { return Kind(l.kind.Load()) }

// SetKind sets the kind. It avoids the write if that is known already.
func (l *Lock) SetKind(k Kind) {
	if l.Kind() != k {
		l.kind.Store(uint32(k))
	}
}

// Traits returns what l's kind is like.
func (l *Lock) Traits() *Traits { return l.Kind().Traits() }
