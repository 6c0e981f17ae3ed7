package follow

import (
	"encoding/binary"
	"slices"
	"sync"
	"sync/atomic"

	"go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/cacheline"
)

var (
	spans table // the open spans by id, and no bindings
	tops  table // the latest node of each goroutine that has one standing
)

func keyOf(id trace.SpanID) uint64 { return binary.LittleEndian.Uint64(id[:]) }

// open returns the entry of a span, which is zero unless that is open.
func open(span trace.SpanContext) entry {
	if e := spans.get(keyOf(span.SpanID())); e.node != nil && e.node.span.TraceID() == span.TraceID() {
		return e
	}
	return entry{}
}

// topOf returns a goroutine's innermost standing node, or nil.
func topOf(goroutine int64) *node { return tops.get(uint64(goroutine)).node.standing() }

// table has a fixed size, which bounds the memory that spans which are never ended can take.
type table [shards]bucket

const (
	shardBits  = 10
	shards     = 1 << shardBits
	bucketSize = 128
)

// shardOf mixes the key, because a service's own generator of ids may merely count.
func shardOf(key uint64) uint64 { return key * 0x9e3779b97f4a7c15 >> (64 - shardBits) }

type bucket struct {
	_       cacheline.Pad
	mu      sync.Mutex
	size    atomic.Int32 // spares a goroutine that is in no request the mutex
	entries []entry      // oldest first
}

type entry struct {
	key  uint64
	node *node
	span Span // only in spans
}

func (b *bucket) index(key uint64) int {
	return slices.IndexFunc(b.entries, func(e entry) bool { return e.key == key })
}

func (b *bucket) unlock() {
	b.size.Store(int32(len(b.entries)))
	b.mu.Unlock()
}

func (t *table) get(key uint64) (e entry) {
	if b := &t[shardOf(key)]; b.size.Load() > 0 {
		b.mu.Lock()
		defer b.mu.Unlock()
		if i := b.index(key); i >= 0 {
			e = b.entries[i]
		}
	}
	return e
}

// put returns the node that had to make room, or nil.
func (t *table) put(e entry) (dropped *node) {
	b := &t[shardOf(e.key)]
	b.mu.Lock()
	defer b.unlock()
	i := b.index(e.key)
	if i < 0 && len(b.entries) == bucketSize {
		// Losing a nested span costs precision, and losing another a whole request. But it
		// is the old spans that were never ended, so the young ones are spared.
		i = max(0, slices.IndexFunc(b.entries[:bucketSize/2], func(e entry) bool { return e.node.nested }))
	}
	if i >= 0 {
		dropped = b.entries[i].node
		b.entries = slices.Delete(b.entries, i, i+1)
	}
	b.entries = append(b.entries, e)
	return dropped
}

// remove deletes the entry with key, if its node passes the test.
func (t *table) remove(key uint64, test func(*node) bool) {
	b := &t[shardOf(key)]
	b.mu.Lock()
	defer b.unlock()
	if i := b.index(key); i >= 0 && test(b.entries[i].node) {
		b.entries = slices.Delete(b.entries, i, i+1)
	}
}

// drain empties t, and yields its nodes.
func (t *table) drain(yield func(*node) bool) {
	for i := range t {
		b := &t[i]
		b.mu.Lock()
		entries := b.entries
		b.entries = nil
		b.unlock()
		for _, e := range entries {
			if !yield(e.node) {
				return
			}
		}
	}
}
