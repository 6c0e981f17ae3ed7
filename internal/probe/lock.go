package probe

import (
	"cmp"
	"sync/atomic"

	"github.com/lockspan/lockspan/internal/naming"
)

// Lock is a lock's identity. It does not keep the lock alive.
type Lock struct {
	Gate   *GateInfo // nil unless its kind is Foreign
	Naming naming.Name
	Ledger atomic.Pointer[Attachment]

	id   atomic.Uint64
	kind atomic.Uint32

	// Doubts counts the shared releases that ended nobody's known hold.
	Doubts atomic.Uint32
}

// Attachment is embedded in what the observer knows about a lock.
type Attachment struct{ Whole any }

var lastID atomic.Uint64

// ID is never reused. It is drawn at the first call, so that no wait has to
// touch the counter.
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

// SetKind avoids the write if the kind is known.
func (l *Lock) SetKind(k Kind) {
	if l.Kind() != k {
		l.kind.Store(uint32(k))
	}
}

// Traits returns what l's kind is like.
func (l *Lock) Traits() *Traits { return l.Kind().Traits() }
