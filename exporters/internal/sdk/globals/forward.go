package globals

import (
	"context"
	"sync/atomic"

	"go.opentelemetry.io/otel"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	oteltrace "go.opentelemetry.io/otel/trace"
	"go.opentelemetry.io/otel/trace/embedded"

	"github.com/lockspan/lockspan/exporters/internal/providers"
)

// forwarder is lockspan's tracer provider as the program's tracers see it.
//
// OpenTelemetry ties a tracer to the first global provider for good. If the program sets its own
// after lockspan has, the tracers that it had by then would never reach that. So the forwarder's
// tracers look at the global for each span, and pass the span on if another provider is there.
type forwarder struct {
	*sdktrace.TracerProvider
	own           *providers.SDK
	onNewProvider func()
}

// newForwarder returns nil if own has no tracer provider.
func newForwarder(own *providers.SDK, needs providers.Needs) *forwarder {
	if own.TracerProvider == nil {
		return nil
	}
	return &forwarder{TracerProvider: own.TracerProvider, own: own, onNewProvider: needs.OnNewProvider}
}

func (f *forwarder) Tracer(name string, options ...oteltrace.TracerOption) oteltrace.Tracer {
	return &forwardingTracer{forwarder: f, own: f.TracerProvider.Tracer(name, options...), name: name, options: options}
}

type forwardingTracer struct {
	embedded.Tracer
	forwarder *forwarder
	own       oteltrace.Tracer // of lockspan's provider
	name      string
	options   []oteltrace.TracerOption

	// The race detector must see this, since it hands on a tracer of the program's.
	successor atomic.Pointer[successor]
}

// successor is a provider that has taken the place of lockspan's as the global one.
type successor struct {
	provider oteltrace.TracerProvider
	tracer   oteltrace.Tracer

	// wrapsForwarder is set once a span has come back from it. It is then only a wrapper around
	// lockspan's provider, and gets no more.
	wrapsForwarder atomic.Bool
}

func (t *forwardingTracer) Start(
	ctx context.Context, name string, options ...oteltrace.SpanStartOption,
) (context.Context, oteltrace.Span) {
	if ctx == nil {
		ctx = context.Background()
	}
	if next := t.nextFor(ctx); next != nil {
		ctx, guard := guardReentry(ctx, t.forwarder)
		defer func() {
			guard.end()
			if guard.reentered.Load() {
				next.wrapsForwarder.Store(true)
			}
		}()
		return next.tracer.Start(ctx, name, options...)
	}
	if t.forwarder.own.ExportsSpans {
		return t.own.Start(ctx, name, options...)
	}
	return t.startLocal(ctx, name, options)
}

// nextFor returns the provider to which a span should be passed on, or nil if it is lockspan's to start.
func (t *forwardingTracer) nextFor(ctx context.Context) *successor {
	global := otel.GetTracerProvider()
	if providers.Same(global, t.forwarder.own.Global) || reenters(ctx, t.forwarder) {
		return nil
	}
	next := t.successor.Load()
	if next == nil || !providers.Same(next.provider, global) {
		t.forwarder.onNewProvider()
		next = &successor{provider: global, tracer: global.Tracer(t.name, t.options...)}
		t.successor.Store(next)
	}
	if next.wrapsForwarder.Load() {
		return nil
	}
	return next
}
