package follow

import (
	"encoding/binary"
	"slices"
	"sync"
	"sync/atomic"

	"go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/runtimelink"
)

var (
	openSpans table // by span id: the spans that have started and not ended, and no bindings
	stackTops table // by goroutine: the node that it pushed last, while it has an active one
)

func keyOf(id trace.SpanID) uint64 { return binary.LittleEndian.Uint64(id[:]) }

// findOpen returns the entry of a span, or the zero entry if that is not open.
func findOpen(span trace.SpanContext) entry {
	e := openSpans.get(keyOf(span.SpanID()))
	if e.node == nil || e.node.span.TraceID() != span.TraceID() {
		return entry{}
	}
	return e
}

// topOf returns the innermost active node on a goroutine's stack, or nil.
func topOf(goroutine int64) *node { return stackTops.get(uint64(goroutine)).node.firstActive() }

// table is a hash table with a mutex for each bucket. A full bucket evicts an entry, which bounds
// the memory that spans which are never ended can take.
type table [numBuckets]bucket

const (
	bucketBits = 10
	numBuckets = 1 << bucketBits
	bucketSize = 128
)

// bucketIndex mixes the key by Fibonacci hashing, because a service's own generator of ids may
// merely count.
func bucketIndex(key uint64) uint64 { return (key * 0x9e3779b97f4a7c15) >> (64 - bucketBits) }

type bucket struct {
	_       runtimelink.CacheLinePad
	mu      sync.Mutex
	size    atomic.Int32 // len(entries), so that a look at an empty bucket needs no mutex
	entries []entry      // oldest first
}

type entry struct {
	key  uint64
	node *node
	span Span // only in openSpans
}

// index returns the position of key in b, or -1.
func (b *bucket) index(key uint64) int {
	return slices.IndexFunc(b.entries, func(e entry) bool { return e.key == key })
}

// unlockAfterChange publishes b's size, and unlocks it.
func (b *bucket) unlockAfterChange() {
	b.size.Store(int32(len(b.entries)))
	b.mu.Unlock()
}

// get returns the entry with key, or the zero entry.
func (t *table) get(key uint64) entry {
	b := &t[bucketIndex(key)]
	if b.size.Load() == 0 {
		return entry{}
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if i := b.index(key); i >= 0 {
		return b.entries[i]
	}
	return entry{}
}

// put adds e. It returns the node that had the same key or had to make room, or nil.
func (t *table) put(e entry) (evicted *node) {
	b := &t[bucketIndex(e.key)]
	b.mu.Lock()
	defer b.unlockAfterChange()
	i := b.index(e.key)
	if i < 0 && len(b.entries) == bucketSize {
		i = b.chooseVictim()
	}
	if i >= 0 {
		evicted = b.entries[i].node
		b.entries = slices.Delete(b.entries, i, i+1)
	}
	b.entries = append(b.entries, e)
	return evicted
}

// chooseVictim returns the position to evict from a full bucket. It spares the younger half, since
// it is the old spans that were never ended. It prefers a nested span, since losing that costs only
// precision, where losing a local root costs a whole request.
func (b *bucket) chooseVictim() int {
	for i, e := range b.entries[:bucketSize/2] {
		if e.node.nested {
			return i
		}
	}
	return 0
}

// removeIf deletes the entry with key, if its node passes the test.
func (t *table) removeIf(key uint64, test func(*node) bool) {
	b := &t[bucketIndex(key)]
	b.mu.Lock()
	defer b.unlockAfterChange()
	i := b.index(key)
	if i >= 0 && test(b.entries[i].node) {
		b.entries = slices.Delete(b.entries, i, i+1)
	}
}

// all yields the nodes of t.
func (t *table) all(yield func(*node) bool) {
	var entries []entry
	for i := range t {
		b := &t[i]
		if b.size.Load() == 0 {
			continue
		}
		b.mu.Lock()
		entries = append(entries[:0], b.entries...)
		b.mu.Unlock()
		for _, e := range entries {
			if !yield(e.node) {
				return
			}
		}
	}
}

// drain empties t, and yields its nodes.
func (t *table) drain(yield func(*node) bool) {
	for i := range t {
		b := &t[i]
		b.mu.Lock()
		entries := b.entries
		b.entries = nil
		b.unlockAfterChange()
		for _, e := range entries {
			if !yield(e.node) {
				return
			}
		}
	}
}
