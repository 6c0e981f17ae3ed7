// Package globals makes lockspan's SDK the OpenTelemetry of a program that has none. To what package
// sdk builds it adds a meter provider and propagators, and it puts them in OpenTelemetry's
// globals, where instrumentation such as otelhttp finds them.
//
// It replaces nothing that the program has set, and gives way to what the program sets later
// (forward.go, propagator.go). Those wrappers run on the program's goroutines. Each export of
// metrics has a goroutine of lockspan's (push.go, prometheus_server.go).
package globals

import (
	"context"

	"github.com/lockspan/lockspan/exporters/internal/providers"
	"github.com/lockspan/lockspan/exporters/internal/sdk"
	"github.com/lockspan/lockspan/exporters/internal/stdio"
)

// Build returns the SDK for a program that called Start. It changes nothing until it is made global.
func Build(ctx context.Context, needs providers.Needs) *providers.SDK {
	env := sdk.ReadEnv()
	propagators := namedPropagators(env)
	own := build(ctx, needs, sdk.Plan{Env: env})

	forwarder := newForwarder(own, needs)
	if own.ExportsSpans {
		own.Global = own.TracerProvider // the program may assert the SDK's type, in order to flush it
	} else if forwarder != nil {
		own.Global = forwarder
	}
	own.MakeGlobal = func() {
		if providers.GlobalPropagator.IsFree() {
			providers.GlobalPropagator.Set(&propagator{compose(propagators, "tracecontext", "baggage")})
		}
		if forwarder != nil {
			providers.GlobalTracerProvider.Set(forwarder) // tracers that exist already stay with the first to be set
			providers.GlobalTracerProvider.Set(own.Global)
		}
		if own.MeterProvider != nil {
			providers.GlobalMeterProvider.Set(own.MeterProvider)
		}
	}
	return own
}

// BuildAutomatic is Build for a program that never called Start. It sets only the globals that the
// variables have asked for. Baggage, above all, is not passed on to other services unless they name it.
func BuildAutomatic(ctx context.Context, needs providers.Needs) *providers.SDK {
	env := sdk.ReadEnv()
	propagators := namedPropagators(env)
	own := build(ctx, needs, sdk.Plan{Env: env, Automatic: true})

	if forwarder := newForwarder(own, needs); forwarder != nil {
		own.Global = forwarder
	}
	own.MakeGlobal = func() {
		if own.Global != nil {
			providers.GlobalTracerProvider.Set(own.Global)
		}
		if own.MeterProvider != nil {
			providers.GlobalMeterProvider.Set(&hostMetering{MeterProvider: own.MeterProvider, onLoss: needs.OnLoss})
		}
		namedForMetrics := own.MeterProvider != nil && len(propagators) > 0
		if !own.ExportsSpans && !namedForMetrics {
			return
		}
		if !setFallbackPropagator(compose(propagators, "tracecontext")) {
			stdio.Complain("lockspan: with this release of OpenTelemetry, " +
				"traces reach other services only if the program sets a propagator")
		}
	}
	return own
}

// build completes a plan with what this package adds to it.
func build(ctx context.Context, needs providers.Needs, plan sdk.Plan) *providers.SDK {
	plan.OnLoss = needs.OnLoss
	plan.NewSampler = newSampler
	if needs.Metrics {
		m := &metering{env: plan.Env, onLoss: needs.OnLoss}
		plan.AddMetrics = m.addTo
	}
	return sdk.Build(ctx, plan)
}
