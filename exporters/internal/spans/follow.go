package spans

import (
	"context"
	"sync/atomic"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/exporters/internal/fields"
	"github.com/lockspan/lockspan/internal/follow"
)

// Follower is the span processor that lets a plain Lock find its request. It
// relies on the SDK calling OnStart on the goroutine that starts the span.
type Follower struct {
	stopped atomic.Bool
}

// OnStart makes span the calling goroutine's innermost. One of lockspan's own is about the past, and is no request.
func (*Follower) OnStart(parent context.Context, span sdktrace.ReadWriteSpan) {
	if span.InstrumentationScope().Name != fields.Scope {
		follow.Started(parent, span)
	}
}

// OnEnd forgets span.
func (*Follower) OnEnd(span sdktrace.ReadOnlySpan) { follow.Ended(span) }

// Shutdown forgets all spans.
func (f *Follower) Shutdown(context.Context) error {
	f.stopped.Store(true)
	follow.Forget()
	return nil
}

// Stopped reports whether the provider has shut f down.
func (f *Follower) Stopped() bool { return f.stopped.Load() }

// LockspanOwn implements built.Own.
func (*Follower) LockspanOwn() {}

// ForceFlush has nothing to do.
func (*Follower) ForceFlush(context.Context) error { return nil }

// NewSampler returns one that samples what inner does. Of the spans that inner
// drops, it records those that begin a goroutine's work for a request, so that a
// Follower sees them start and end. The SDK exports none of them, and tells other
// services the same as before.
func NewSampler(inner sdktrace.Sampler) sdktrace.Sampler {
	fields.SamplerInUse()
	if inner == nil {
		inner = sdktrace.ParentBased(sdktrace.AlwaysSample())
	}
	return sampler{inner}
}

type sampler struct{ sdktrace.Sampler }

// ShouldSample relies on the SDK calling it on the goroutine that starts the span.
func (s sampler) ShouldSample(p sdktrace.SamplingParameters) sdktrace.SamplingResult {
	result := s.Sampler.ShouldSample(p)
	if result.Decision == sdktrace.Drop && beginsWork(p) {
		result.Decision = sdktrace.RecordOnly
	}
	return result
}

// beginsWork reports whether a span is the first of its request on the calling goroutine.
// A call to another service is not work of this one's.
func beginsWork(p sdktrace.SamplingParameters) bool {
	if p.Kind == oteltrace.SpanKindClient || p.Kind == oteltrace.SpanKindProducer {
		return false
	}
	parent := oteltrace.SpanContextFromContext(p.ParentContext)
	return !parent.IsValid() || parent.IsRemote() || !follow.Within(parent)
}
