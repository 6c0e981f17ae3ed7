package globals

import (
	"context"

	"go.opentelemetry.io/contrib/propagators/autoprop"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/propagation"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/exporters/internal/sdk"
)

// propagator is what OTEL_PROPAGATORS names. It never sends a [localSpan], and
// like the [forwarder] it gives way to one that the program sets later.
type propagator struct{ propagation.TextMapPropagator }

// namedPropagators returns the names in OTEL_PROPAGATORS that are known.
func namedPropagators(env *sdk.Env) []string {
	isKnown := func(name string) bool {
		_, err := autoprop.TextMapPropagator(name)
		return err == nil
	}
	const want = "one or more of tracecontext, baggage, b3, b3multi, jaeger, xray, ottrace, or none"
	return env.Choices("OTEL_PROPAGATORS", isKnown, want)
}

// compose joins the named propagators, or the others if none is named.
func compose(names []string, otherwise ...string) propagation.TextMapPropagator {
	if len(names) == 0 {
		names = otherwise
	}
	composite, _ := autoprop.TextMapPropagator(names...) // each is known
	return composite
}

// delegate returns the propagator that is to handle a call, the context to give it, and a
// function to call afterwards.
func (p *propagator) delegate(ctx context.Context) (propagation.TextMapPropagator, context.Context, func()) {
	global := otel.GetTextMapPropagator()
	if global == propagation.TextMapPropagator(p) || reenters(ctx, p) {
		return p.TextMapPropagator, ctx, func() {}
	}
	ctx, guard := guardReentry(ctx, p)
	return global, ctx, guard.end
}

func (p *propagator) Inject(ctx context.Context, carrier propagation.TextMapCarrier) {
	if local, ok := localSpanOf(ctx); ok {
		ctx = oteltrace.ContextWithSpanContext(ctx, local.inherited)
	}
	delegate, ctx, done := p.delegate(ctx)
	defer done()
	delegate.Inject(ctx, carrier)
}

func (p *propagator) Extract(ctx context.Context, carrier propagation.TextMapCarrier) context.Context {
	delegate, ctx, done := p.delegate(ctx)
	defer done()
	return delegate.Extract(ctx, carrier)
}
