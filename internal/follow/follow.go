// Package follow keeps each goroutine's open spans, so that a plain Lock can
// find the request that it is part of.
//
// It prefers no answer to a wrong one. A span that was started on a goroutine
// stops counting there once it has ended, once the goroutine's outermost span
// of the same request has ended, or once the goroutine starts another request.
package follow

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/goroutine"
)

// A fixed table bounds the memory that spans which are never ended can take.
const (
	buckets   = 4096
	perBucket = 32
)

var table [buckets]bucket

// bucket holds the entries of the goroutines that hash to it, oldest first.
type bucket struct {
	mu      sync.Mutex
	entries []entry
	used    atomic.Bool // has ever had an entry
}

type entry struct {
	goroutine int64
	id        trace.SpanID
	span      trace.Span
	outermost trace.Span // of its ancestors on this goroutine, or nil
	nested    bool       // its parent has an entry, which can stand in for it

	// binding is set if the entry came from Bind. A bound span that was not
	// recording cannot be seen to end, and counts until it is unbound.
	binding *binding
}

type binding struct{ recording bool }

func (e *entry) open() bool {
	if e.binding != nil && !e.binding.recording {
		return true
	}
	return e.span.IsRecording() && (e.outermost == nil || e.outermost.IsRecording())
}

func (e *entry) outermostOfChild() trace.Span {
	switch {
	case e.binding != nil:
		return nil // a binding says nothing about spans started under it
	case e.outermost != nil:
		return e.outermost
	default:
		return e.span
	}
}

func bucketOf(goroutine int64) *bucket { return &table[uint64(goroutine)%buckets] }

// Started notes that the calling goroutine has started span from parent.
func Started(parent context.Context, span trace.Span) {
	e := entry{goroutine: goroutine.ID(), id: span.SpanContext().SpanID(), span: span}
	b := bucketOf(e.goroutine)
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.innermost(e.goroutine) != nil {
		if p := b.leaveOtherRequests(e.goroutine, trace.SpanContextFromContext(parent)); p != nil {
			e.outermost, e.nested = p.outermostOfChild(), true
		}
	}
	b.push(e)
}

// Starting notes that the calling goroutine is starting a span from parent,
// which might not be sampled and then never reaches Started.
func Starting(parent context.Context) {
	id := goroutine.ID()
	b := bucketOf(id)
	if !b.used.Load() {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.innermost(id) != nil {
		b.leaveOtherRequests(id, trace.SpanContextFromContext(parent))
	}
}

// Ended forgets a span that the calling goroutine started. One that ends on
// another goroutine is forgotten when it is next in the way.
func Ended(span trace.SpanID) {
	id := goroutine.ID()
	b := bucketOf(id)
	b.mu.Lock()
	defer b.mu.Unlock()
	for i := len(b.entries) - 1; i >= 0; i-- {
		if e := &b.entries[i]; e.id == span && e.goroutine == id && e.binding == nil {
			if i == len(b.entries)-1 { // nearly always, and much quicker
				e.span, e.outermost, b.entries = nil, nil, b.entries[:i]
			} else {
				b.entries = slices.Delete(b.entries, i, i+1)
			}
			return
		}
	}
}

// Bind makes span the calling goroutine's innermost until unbind is called.
func Bind(span trace.Span) (unbind func()) {
	mine := &binding{recording: span.IsRecording()}
	if sdk, ok := span.(interface{ EndTime() time.Time }); ok && !sdk.EndTime().IsZero() {
		mine.recording = true // it has been seen to end
	}
	id := goroutine.ID()
	b := bucketOf(id)
	b.mu.Lock()
	defer b.mu.Unlock()
	b.push(entry{goroutine: id, id: span.SpanContext().SpanID(), span: span, binding: mine})
	return func() {
		b.mu.Lock()
		defer b.mu.Unlock()
		b.entries = slices.DeleteFunc(b.entries, func(e entry) bool { return e.binding == mine })
	}
}

// Current returns the innermost open span of a goroutine, if it has one.
func Current(goroutine int64) trace.SpanContext {
	span, _ := Enclosing(goroutine, time.Time{})
	return span
}

// Enclosing is like Current, but prefers the innermost span that had started by
// the given time. If none had, it returns the outermost and false.
func Enclosing(goroutine int64, by time.Time) (span trace.SpanContext, ok bool) {
	b := bucketOf(goroutine)
	if !b.used.Load() {
		return span, false
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	for i := len(b.entries) - 1; i >= 0; i-- {
		e := &b.entries[i]
		if e.goroutine != goroutine {
			continue
		}
		if e.open() {
			span = e.span.SpanContext()
			if by.IsZero() || !startedAfter(e.span, by) {
				return span, true
			}
		}
		if e.binding != nil {
			break // what lies beneath belongs to other work
		}
	}
	return span, false
}

func startedAfter(span trace.Span, t time.Time) bool {
	sdk, ok := span.(interface{ StartTime() time.Time })
	return ok && sdk.StartTime().After(t)
}

// Forget drops every span that was not bound, for when ends are no longer seen.
func Forget() {
	for i := range table {
		b := &table[i]
		b.mu.Lock()
		b.entries = slices.DeleteFunc(b.entries, func(e entry) bool { return e.binding == nil })
		b.mu.Unlock()
	}
}

func (b *bucket) innermost(goroutine int64) *entry {
	for i := len(b.entries) - 1; i >= 0; i-- {
		if b.entries[i].goroutine == goroutine {
			return &b.entries[i]
		}
	}
	return nil
}

// leaveOtherRequests drops the goroutine's spans unless a span with this parent
// continues them. It returns the parent's entry, if it has one that is open.
func (b *bucket) leaveOtherRequests(goroutine int64, parent trace.SpanContext) *entry {
	for i := len(b.entries) - 1; i >= 0; i-- {
		e := &b.entries[i]
		if e.goroutine != goroutine || e.id != parent.SpanID() || parent.IsRemote() {
			continue
		}
		if !e.open() {
			return nil // work that outlives its parent stands alone
		}
		return e
	}
	b.entries = slices.DeleteFunc(b.entries, func(e entry) bool {
		return e.goroutine == goroutine && e.binding == nil &&
			(parent.IsRemote() || e.span.SpanContext().TraceID() != parent.TraceID())
	})
	return nil
}

func (b *bucket) push(e entry) {
	if len(b.entries) == min(cap(b.entries), perBucket) {
		b.used.Store(true)
		b.entries = slices.DeleteFunc(b.entries, func(e entry) bool { return e.binding == nil && !e.open() })
	}
	if len(b.entries) == perBucket {
		// Losing a nested span costs precision, and losing another a whole request.
		i := max(0, slices.IndexFunc(b.entries, func(e entry) bool { return e.nested }))
		b.entries = slices.Delete(b.entries, i, i+1)
	}
	b.entries = append(b.entries, e)
}
