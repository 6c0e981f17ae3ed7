package ownsdk

import (
	"context"
	"sync/atomic"

	"go.opentelemetry.io/otel"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	oteltrace "go.opentelemetry.io/otel/trace"
	"go.opentelemetry.io/otel/trace/embedded"

	"github.com/lockspan/lockspan/exporters/internal/globals"
)

// relay is lockspan's provider as tracers see it. OpenTelemetry ties a tracer to
// the first global provider for good, so if the service sets its own after Start,
// these tracers pass their spans on to that.
type relay struct {
	*sdktrace.TracerProvider
	exports       bool
	automatic     bool // the program has no SDK
	onNewProvider func()
}

// global returns what to leave as the global provider. One that exports must have
// the SDK's type for a service that called Start, which asserts that in order to flush it.
func (r *relay) global() oteltrace.TracerProvider {
	if r.exports && !r.automatic {
		return r.TracerProvider
	}
	return r
}

func (r *relay) Tracer(name string, options ...oteltrace.TracerOption) oteltrace.Tracer {
	return &relayTracer{relay: r, own: r.TracerProvider.Tracer(name, options...), name: name, options: options}
}

type relayTracer struct {
	embedded.Tracer
	relay   *relay
	own     oteltrace.Tracer
	name    string
	options []oteltrace.TracerOption

	// The race detector must see this, since it hands on a tracer of the program's.
	successor atomic.Pointer[successor]
}

// successor is a provider that has taken the relay's place.
type successor struct {
	provider   oteltrace.TracerProvider
	tracer     oteltrace.Tracer
	wrapsRelay atomic.Bool
}

func (t *relayTracer) Start(ctx context.Context, name string, options ...oteltrace.SpanStartOption) (context.Context, oteltrace.Span) {
	if ctx == nil {
		ctx = context.Background()
	}
	if global := otel.GetTracerProvider(); !globals.Same(global, t.relay.global()) && !cameBack(ctx, t.relay) {
		if next := t.successorFor(global); !next.wrapsRelay.Load() {
			ctx, trip := send(ctx, t.relay)
			defer func() {
				if trip.end() {
					next.wrapsRelay.Store(true)
				}
			}()
			return next.tracer.Start(ctx, name, options...)
		}
	}
	if t.relay.exports {
		return t.own.Start(ctx, name, options...)
	}
	return t.startLocal(ctx, name, options)
}

func (t *relayTracer) successorFor(global oteltrace.TracerProvider) *successor {
	next := t.successor.Load()
	if next == nil || !globals.Same(next.provider, global) {
		t.relay.onNewProvider()
		next = &successor{provider: global, tracer: global.Tracer(t.name, t.options...)}
		t.successor.Store(next)
	}
	return next
}
