package spans

import (
	"context"
	"encoding/binary"
	"math/rand/v2"
	"sync/atomic"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/follow"
)

// Follower is the span processor that lets a plain Lock find its request. It
// relies on the SDK calling OnStart on the goroutine that starts the span.
type Follower struct {
	stopped atomic.Bool
}

// OnStart makes span the calling goroutine's innermost.
func (*Follower) OnStart(parent context.Context, span sdktrace.ReadWriteSpan) {
	follow.Started(parent, span)
}

// OnEnd forgets span.
func (*Follower) OnEnd(span sdktrace.ReadOnlySpan) { follow.Ended(span.SpanContext().SpanID()) }

// Shutdown forgets all spans.
func (f *Follower) Shutdown(context.Context) error {
	f.stopped.Store(true)
	follow.Forget()
	return nil
}

// Stopped reports whether the provider has shut f down.
func (f *Follower) Stopped() bool { return f.stopped.Load() }

// ForceFlush has nothing to do.
func (*Follower) ForceFlush(context.Context) error { return nil }

// IDs generates random ids, as the SDK does. It exists because a generator is
// told of unsampled spans too, and a processor is not: without it, an unsampled
// request would inherit a span that an earlier one left open on its goroutine.
type IDs struct{}

// NewIDs is called for a root span.
func (IDs) NewIDs(parent context.Context) (id oteltrace.TraceID, span oteltrace.SpanID) {
	follow.Starting(parent)
	for !id.IsValid() {
		binary.NativeEndian.PutUint64(id[:8], rand.Uint64())
		binary.NativeEndian.PutUint64(id[8:], rand.Uint64())
	}
	return id, newSpanID()
}

// NewSpanID is called for a span that has a parent.
func (IDs) NewSpanID(parent context.Context, _ oteltrace.TraceID) oteltrace.SpanID {
	if span := oteltrace.SpanContextFromContext(parent); span.IsRemote() || !span.IsSampled() {
		follow.Starting(parent)
	}
	return newSpanID()
}

func newSpanID() (id oteltrace.SpanID) {
	for !id.IsValid() {
		binary.NativeEndian.PutUint64(id[:], rand.Uint64())
	}
	return id
}
