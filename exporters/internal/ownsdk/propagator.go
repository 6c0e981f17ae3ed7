package ownsdk

import (
	"context"

	"go.opentelemetry.io/contrib/propagators/autoprop"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/propagation"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/exporters/internal/otelenv"
)

// propagator is what OTEL_PROPAGATORS names. It never sends a [localSpan], and
// like the [relay] it gives way to one that the service sets later.
type propagator struct{ propagation.TextMapPropagator }

// namedPropagators returns the names in OTEL_PROPAGATORS that are known.
func namedPropagators(env *otelenv.Env) []string {
	return env.Choices("OTEL_PROPAGATORS", func(name string) bool {
		_, err := autoprop.TextMapPropagator(name)
		return err == nil
	}, "one or more of tracecontext, baggage, b3, b3multi, jaeger, xray, ottrace, or none")
}

func compose(names []string, otherwise ...string) propagation.TextMapPropagator {
	if len(names) == 0 {
		names = otherwise
	}
	composite, _ := autoprop.TextMapPropagator(names...) // each is known
	return composite
}

// current returns the propagator for one call, and that call's context.
func (p *propagator) current(ctx context.Context) (propagation.TextMapPropagator, context.Context, *trip) {
	global := otel.GetTextMapPropagator()
	if global == propagation.TextMapPropagator(p) || cameBack(ctx, p) {
		return p.TextMapPropagator, ctx, new(trip)
	}
	ctx, t := send(ctx, p)
	return global, ctx, t
}

func (p *propagator) Inject(ctx context.Context, carrier propagation.TextMapCarrier) {
	if local, ok := localSpanOf(ctx); ok {
		ctx = oteltrace.ContextWithSpanContext(ctx, local.inherited)
	}
	current, ctx, trip := p.current(ctx)
	defer trip.end()
	current.Inject(ctx, carrier)
}

func (p *propagator) Extract(ctx context.Context, carrier propagation.TextMapCarrier) context.Context {
	current, ctx, trip := p.current(ctx)
	defer trip.end()
	return current.Extract(ctx, carrier)
}
