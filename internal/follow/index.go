package follow

import (
	"encoding/binary"
	"slices"
	"sync"

	"go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/cacheline"
)

// The index has the nodes of open spans by id, and no bindings. Its fixed size bounds the
// memory that spans which are never ended can take.
const (
	indexBits = 10
	perShelf  = 127
)

// A span takes the slot that it hashes to, or else a place on the shelf behind that. The
// slots have no padding: any core may write any of them, so it would not keep a line with
// one core, and it would push them out of the cache.
var (
	slots   [1 << indexBits]link
	shelves [1 << indexBits]shelf
)

// shelf holds its spans oldest first.
type shelf struct {
	_       cacheline.Pad
	mu      sync.Mutex
	entries []entry  // in room, until it overflows
	room    [2]entry // small slices on the heap would share cache lines
}

type entry struct {
	id   trace.SpanID
	node *node
}

// placeOf mixes the id, because a service's own generator may merely count.
func placeOf(id trace.SpanID) uint64 {
	const golden = 0x9e3779b97f4a7c15
	return binary.LittleEndian.Uint64(id[:]) * golden >> (64 - indexBits)
}

func index(id trace.SpanID, n *node) {
	if place := placeOf(id); !slots[place].replace(nil, n) {
		shelves[place].add(entry{id, n})
	}
}

// unindex ends the node of a span, and returns it if there is one.
func unindex(span *ids) *node {
	place := placeOf(span.span)
	if n := slots[place].load(); n != nil && n.isFor(span) && slots[place].replace(n, nil) {
		n.end()
		return n
	}
	return shelves[place].end(span)
}

// nodeWithID returns the node of an open span.
func nodeWithID(id trace.SpanID) *node {
	place := placeOf(id)
	if n := slots[place].load(); n != nil && n.hasID(id) {
		return n
	}
	return shelves[place].find(id)
}

func openNode(span *ids) *node {
	if n := nodeWithID(span.span); n != nil && n.isFor(span) {
		return n
	}
	return nil
}

// Open returns the span with this id if it is open, or else nil.
func Open(id trace.SpanID) trace.Span {
	if n := nodeWithID(id); n != nil {
		return n.span()
	}
	return nil
}

// Forget drops every span that was not bound, for when ends are no longer seen.
func Forget() {
	for place := range slots {
		if n := slots[place].load(); n != nil && slots[place].replace(n, nil) {
			n.forget()
		}
		shelves[place].forget()
	}
}

// forget begins with what lies below n. That may have started behind the sweep, and would
// count again as if n had ended.
func (n *node) forget() {
	if n == nil || n.is(forgotten) {
		return
	}
	if n.below().forget(); !n.bound() {
		n.mark(ended | forgotten)
	}
}

func (s *shelf) add(e entry) {
	s.mu.Lock()
	switch len(s.entries) {
	case 0:
		s.entries = s.room[:0]
	case perShelf:
		// Losing a nested span costs precision, and losing another a whole request. But it
		// is the old spans that were never ended, so the young ones are spared.
		s.drop(max(0, slices.IndexFunc(s.entries[:perShelf/2], func(e entry) bool { return e.node.nested() })))
	}
	overflows := len(s.entries) == cap(s.entries)
	s.entries = append(s.entries, e)
	if overflows {
		clear(s.room[:])
	}
	s.mu.Unlock()
}

func (s *shelf) drop(i int) {
	s.entries[i].node.end()
	s.entries = slices.Delete(s.entries, i, i+1)
}

func (s *shelf) end(span *ids) (n *node) {
	id := span.span
	s.mu.Lock()
	for i := len(s.entries) - 1; i >= 0; i-- {
		if e := s.entries[i]; e.id == id && e.node.isFor(span) {
			n = e.node
			s.drop(i)
		}
	}
	s.mu.Unlock()
	return n
}

func (s *shelf) find(id trace.SpanID) *node {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, e := range s.entries {
		if e.id == id {
			return e.node
		}
	}
	return nil
}

func (s *shelf) forget() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, e := range s.entries {
		e.node.forget()
	}
	clear(s.entries)
	s.entries = nil
}
