// Package ownsdk sets up OpenTelemetry from the OTEL_* variables, for a service
// that has no tracer provider. No value of theirs makes that fail.
package ownsdk

import (
	"context"
	"errors"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"

	"github.com/lockspan/lockspan/exporters/internal/fromenv"
	"github.com/lockspan/lockspan/exporters/internal/globals"
	"github.com/lockspan/lockspan/exporters/internal/otelenv"
	"github.com/lockspan/lockspan/exporters/internal/pipeline"
)

type sdk struct {
	propagator *propagator
	relay      *relay // nil if the SDK is disabled
	deliveries fromenv.Deliveries
	metering   metering
}

// New builds the SDK, and changes nothing until it is made global.
func New(ctx context.Context, needs pipeline.Needs) *pipeline.SDK {
	env := otelenv.Read()
	s := &sdk{propagator: newPropagator(env)}
	if env.Get("OTEL_SDK_DISABLED") != "true" {
		s.build(context.WithoutCancel(ctx), env, needs)
	}
	built := &pipeline.SDK{
		ExportsSpans: len(s.deliveries) > 0, Notices: env.Notices,
		MakeGlobal: s.makeGlobal, Pending: s.pending, Closing: s.deliveries.Closing, Shutdown: s.shutdown,
	}
	if s.relay != nil {
		built.Tracing, built.Host = s.relay.global(), s.relay.TracerProvider
	}
	if s.metering.provider != nil {
		built.Metering, built.AddHistograms = s.metering.provider, s.metering.addHistograms
	}
	return built
}

func (s *sdk) build(ctx context.Context, env *otelenv.Env, needs pipeline.Needs) {
	res, forSpans := fromenv.Resource(ctx, env), fromenv.ChooseForSpans(env)
	var forMetrics fromenv.Exports
	if needs.Metrics {
		forMetrics = fromenv.Choose(env, "OTEL_METRICS_EXPORTER", env.Metrics(), "v1/metrics", "prometheus", "console")
	}
	env.Apply(func() {
		s.deliveries = fromenv.NewDeliveries(ctx, env, forSpans, needs.OnLoss)
		options := append(s.deliveries.Options(), sdktrace.WithResource(res), sdktrace.WithSampler(newSampler(env)))
		// Even with nowhere to send spans, a provider gives log lines their trace ids.
		s.relay = &relay{TracerProvider: sdktrace.NewTracerProvider(options...), exports: len(s.deliveries) > 0, onNewProvider: needs.OnNewProvider}
		s.metering.build(ctx, env, forMetrics, res)
	})
}

// makeGlobal lets instrumentation such as otelhttp find s. It replaces nothing
// that the service has set.
func (s *sdk) makeGlobal() {
	if globals.Propagator.IsFree() {
		globals.Propagator.Set(s.propagator)
	}
	if s.relay != nil {
		globals.TracerProvider.Set(s.relay) // tracers that exist already stay with the first to be set
		globals.TracerProvider.Set(s.relay.global())
	}
	if s.metering.provider != nil {
		globals.MeterProvider.Set(s.metering.provider)
	}
}

func (s *sdk) pending() bool { return s.deliveries.Pending() || s.metering.pending() }

// shutdown exports spans and metrics at once.
func (s *sdk) shutdown(ctx context.Context) error {
	metered := make(chan error, 1)
	go func() { metered <- s.metering.shutdown(ctx) }()
	err := errors.Join(s.deliveries.Shutdown(ctx), <-metered)
	if s.relay != nil {
		// All that the provider could add is that it repeated a delivery's error.
		_ = s.relay.Shutdown(context.WithoutCancel(ctx))
	}
	return err
}
