package globals

import (
	"context"

	"go.opentelemetry.io/otel"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/follow"
)

// localSpan is a span that nothing exports, and that exists to give log lines a trace id.
//
// Other services must not hear of it: they would take it for a decision to sample. They get what
// they would with no provider, which is the span of this service's caller, or none. lockspan's
// propagator sees to that itself. Where another propagator may be given the span, the span hides
// its own ids and shows the caller's.
type localSpan struct {
	follow.HiddenSpan // has the SDK's span, where package follow can still find it

	forwarder *forwarder
	inherited oteltrace.SpanContext // the caller's span, which may not be valid
	hidden    bool
}

type localKey struct{}

// localSpanOf goes by the span's provider as well as its type, because a wrapper around the
// forwarder may have wrapped the span too.
func localSpanOf(ctx context.Context) (*localSpan, bool) {
	span := oteltrace.SpanFromContext(ctx)
	if s, ok := span.(*localSpan); ok {
		return s, true
	}
	_, wrapsLocal := span.TracerProvider().(*forwarder)
	s, found := ctx.Value(localKey{}).(*localSpan)
	return s, wrapsLocal && found
}

func (t *forwardingTracer) startLocal(
	ctx context.Context, name string, options []oteltrace.SpanStartOption,
) (context.Context, oteltrace.Span) {
	s := &localSpan{
		forwarder: t.forwarder,
		inherited: oteltrace.SpanContextFromContext(ctx),
		hidden:    mayMeetOtherPropagator(options),
	}
	if parent, ok := localSpanOf(ctx); ok {
		s.inherited = parent.inherited
		ctx = oteltrace.ContextWithSpan(ctx, parent.Span) // the SDK needs the parent's true ids
	}
	ctx, s.Span = t.own.Start(ctx, name, options...)
	ctx = context.WithValue(ctx, localKey{}, s)
	return oteltrace.ContextWithSpan(ctx, s), s
}

// mayMeetOtherPropagator is true of any span if the program has set the global propagator. It
// is always true of an outgoing call's, since a client can be given a propagator of its own.
func mayMeetOtherPropagator(options []oteltrace.SpanStartOption) bool {
	if _, ours := otel.GetTextMapPropagator().(*propagator); !ours {
		return true
	}
	config := oteltrace.NewSpanStartConfig(options...)
	return config.SpanKind() == oteltrace.SpanKindClient || config.SpanKind() == oteltrace.SpanKindProducer
}

func (s *localSpan) SpanContext() oteltrace.SpanContext {
	if s.hidden {
		return s.inherited
	}
	return s.Span.SpanContext()
}

// TracerProvider is how instrumentation such as otelhttp's client finds a tracer.
func (s *localSpan) TracerProvider() oteltrace.TracerProvider { return s.forwarder }
