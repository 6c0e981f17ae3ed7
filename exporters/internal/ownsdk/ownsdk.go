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
	"github.com/lockspan/lockspan/exporters/internal/stdio"
)

type sdk struct {
	automatic   bool
	propagators []string // as named
	relay       *relay   // nil if there is no tracer provider
	deliveries  fromenv.Deliveries
	metering    metering
}

// New builds the SDK, and changes nothing until it is made global.
func New(ctx context.Context, needs pipeline.Needs) *pipeline.SDK { return new(sdk).setUp(ctx, needs) }

// NewAutomatic is New for a program that never called Start. Nothing that such a program
// can see may change, beyond what a variable asks for.
func NewAutomatic(ctx context.Context, needs pipeline.Needs) *pipeline.SDK {
	s := &sdk{automatic: true}
	built := s.setUp(ctx, needs)
	built.MakeGlobal = s.makeExportsGlobal
	return built
}

func (s *sdk) setUp(ctx context.Context, needs pipeline.Needs) *pipeline.SDK {
	env := otelenv.Read()
	s.propagators = namedPropagators(env)
	s.metering.onLoss = needs.OnLoss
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
		built.Metering, built.Recorded = s.metering.provider, s.metering.recorded
	}
	return built
}

func (s *sdk) build(ctx context.Context, env *otelenv.Env, needs pipeline.Needs) {
	res, forSpans := fromenv.Resource(ctx, env), fromenv.ChooseForSpans(env)
	var forMetrics fromenv.Exports
	if needs.Metrics {
		forMetrics = fromenv.Choose(env, "OTEL_METRICS_EXPORTER", env.Metrics(), "v1/metrics", "prometheus", "console")
	}
	if s.automatic {
		if forSpans.IsOff() && forMetrics.IsOff() {
			return
		}
		forSpans.Isolate()
		forMetrics.Isolate()
	}
	env.Apply(func() {
		s.deliveries = fromenv.NewDeliveries(ctx, env, forSpans, needs.OnLoss)
		s.metering.build(ctx, env, forMetrics, res)
		exports := len(s.deliveries) > 0
		// Even with nowhere to send spans, a provider gives log lines their trace ids.
		// Under the command, those come from the patch to net/http.
		if !exports && s.automatic {
			return
		}
		options := append(s.deliveries.Options(), sdktrace.WithResource(res), sdktrace.WithSampler(newSampler(env)))
		s.relay = &relay{
			TracerProvider: sdktrace.NewTracerProvider(options...),
			exports:        exports, automatic: s.automatic, onNewProvider: needs.OnNewProvider,
		}
	})
}

// makeGlobal lets instrumentation such as otelhttp find s. It replaces nothing
// that the service has set.
func (s *sdk) makeGlobal() {
	if globals.Propagator.IsFree() {
		globals.Propagator.Set(&propagator{compose(s.propagators, "tracecontext", "baggage")})
	}
	if s.relay != nil {
		globals.TracerProvider.Set(s.relay) // tracers that exist already stay with the first to be set
		globals.TracerProvider.Set(s.relay.global())
	}
	if s.metering.provider != nil {
		globals.MeterProvider.Set(s.metering.provider)
	}
}

// makeExportsGlobal sets only what the variables have asked for. Baggage, above all, is
// not passed on to other services unless they name it.
func (s *sdk) makeExportsGlobal() {
	traces, meters := s.relay != nil, s.metering.provider != nil
	if traces {
		globals.TracerProvider.Set(s.relay)
	}
	if meters {
		globals.MeterProvider.Set(&hostMetering{MeterProvider: s.metering.provider, onLoss: s.metering.onLoss})
	}
	propagates := traces || meters && len(s.propagators) > 0
	if propagates && !globals.SetDefaultPropagator(compose(s.propagators, "tracecontext")) {
		stdio.Complain("lockspan: with this release of OpenTelemetry, traces reach other services only if the program sets a propagator")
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
