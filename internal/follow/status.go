package follow

import (
	"sync/atomic"
	"time"
	"unsafe"

	"go.opentelemetry.io/otel/trace"
)

// A node's state is one word, which lets go of the span when that ends, because a
// goroutine or a profile may keep a node for ever. It is
//
//   - the address of the span, if that is open and has the layout in spanLayout;
//   - nil, if it has ended and the node is not a binding;
//   - or else the address of a status, plus one.

// status is never changed, only replaced.
type status struct {
	span    trace.Span // nil once it has ended
	ids     ids
	start   time.Time // of the span, or of the binding; zero if unknown
	adopted tagSet    // of a head: see adopt
	flags   flags
}

// flags are never cleared.
type flags uint8

const (
	ended     flags = 1 << iota // the span has ended, or its end would no longer be seen
	left                        // of a head: its goroutine has moved on, or unbound it
	forgotten                   // ended, though the span may still be open
	mortal                      // of a binding: its span can be seen to end; otherwise it counts until unbound
)

func (s *status) state() unsafe.Pointer { return unsafe.Add(unsafe.Pointer(s), 1) }

// statusIn returns nil if state is not a status.
func statusIn(state unsafe.Pointer) *status {
	if uintptr(state)&1 == 0 {
		return nil
	}
	return (*status)(unsafe.Add(state, -1))
}

func (n *node) load() unsafe.Pointer { return atomic.LoadPointer(&n.state) }

func (n *node) is(f flags) bool {
	state := n.load()
	if s := statusIn(state); s != nil {
		return s.flags&f != 0
	}
	return state == nil && f&ended != 0
}

// heldSpan returns n's span, unless that is known to have ended.
func (n *node) heldSpan() trace.Span {
	state := n.load()
	if s := statusIn(state); s != nil {
		return s.span
	}
	if state == nil {
		return nil
	}
	return spanLayout.Load().span(state)
}

// idsIn returns nil if the span has ended.
func idsIn(state unsafe.Pointer) *ids {
	if s := statusIn(state); s != nil {
		if s.span == nil {
			return nil
		}
		return &s.ids
	}
	if state == nil {
		return nil
	}
	return spanLayout.Load().ids(state)
}

// isFor reports whether n's span is open, and is the one with these ids.
func (n *node) isFor(span *ids) bool {
	own := idsIn(n.load())
	return own != nil && own.equal(span)
}

// hasID reports whether n's span is open, and has this id.
func (n *node) hasID(id trace.SpanID) bool {
	own := idsIn(n.load())
	return own != nil && own.span == id
}

// startedBy reports whether n's span is known to have started by t. Every span has by
// the zero time, and so has a binding whose time was not taken.
func (n *node) startedBy(t time.Time) bool {
	start := expand(n.load()).start
	return t.IsZero() || knownBy(start, t) || start.IsZero() && n.bound()
}

func knownBy(start, t time.Time) bool { return !start.IsZero() && !start.After(t) }

// expand returns any state as a status.
func expand(state unsafe.Pointer) status {
	if s := statusIn(state); s != nil {
		return *s
	}
	if state == nil {
		return status{flags: ended}
	}
	l := spanLayout.Load()
	return status{span: l.span(state), ids: *l.ids(state), start: l.start(state)}
}

func (n *node) update(change func(*status)) {
	for was := n.load(); was != nil; was = n.load() {
		s := expand(was)
		if change(&s); s.flags&ended != 0 {
			s.span = nil
		}
		if atomic.CompareAndSwapPointer(&n.state, was, s.state()) {
			return
		}
	}
}

func (n *node) mark(f flags) { n.update(func(s *status) { s.flags |= f }) }

// end is for a node that is not a binding.
func (n *node) end() { publish(&n.state, nil) }
