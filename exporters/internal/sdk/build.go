// Package sdk builds OpenTelemetry's SDK from the OTEL_* variables, for a program that has not
// set it up. No value of theirs makes that fail: one that cannot be used becomes a notice.
//
// [Build] is the one builder. It reads the variables (env*.go), chooses where each signal goes
// (exports.go), and connects to that (otlp*.go). This package links only the exporters of spans,
// which is all that a standby needs. Package globals adds metrics and propagators.
//
// Build runs in a guest section, on the goroutine that starts the pipeline or on that of the
// span sink. It changes no global, and the environment only for a moment (see [Env.Apply]).
// Each export has a goroutine of its own.
package sdk

import (
	"context"

	"go.opentelemetry.io/otel/sdk/resource"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"

	"github.com/lockspan/lockspan/exporters/internal/providers"
)

// Plan says what [Build] is to make.
type Plan struct {
	Env    *Env
	OnLoss providers.LossFunc

	// Automatic is for a program that never called Start. There is then a tracer provider only if
	// spans go somewhere, and connections use nothing that the program may still configure.
	Automatic bool

	// NewSampler is optional. The default is the SDK's reading of OTEL_TRACES_SAMPLER.
	NewSampler func(*Env) sdktrace.Sampler

	// AddMetrics is optional. It gives own a meter provider, and is called inside [Env.Apply].
	AddMetrics func(ctx context.Context, own *providers.SDK, to Exporters, res *resource.Resource)
}

// Build returns an SDK, which has no provider at all if the variables turn it off.
func Build(ctx context.Context, plan Plan) *providers.SDK {
	own := new(providers.SDK)
	if !plan.Env.isDisabled() {
		plan.addProviders(context.WithoutCancel(ctx), own)
	}
	own.Notices = plan.Env.Notices
	return own
}

func (p Plan) addProviders(ctx context.Context, own *providers.SDK) {
	res := newResource(ctx, p.Env)
	forSpans := chooseForSpans(p.Env)
	var forMetrics Exporters
	if p.AddMetrics != nil {
		forMetrics = chooseForMetrics(p.Env)
	}
	if p.Automatic {
		if forSpans.isOff() && forMetrics.isOff() {
			return
		}
		forSpans.isolate()
		forMetrics.isolate()
	}
	p.Env.Apply(func() {
		p.addTracing(ctx, own, forSpans, res)
		if p.AddMetrics != nil {
			p.AddMetrics(ctx, own, forMetrics, res)
		}
	})
}

func (p Plan) addTracing(ctx context.Context, own *providers.SDK, to Exporters, res *resource.Resource) {
	options := []sdktrace.TracerProviderOption{sdktrace.WithResource(res)}
	for _, delivery := range newDeliveries(ctx, p.Env, to, p.OnLoss) {
		options = append(options, sdktrace.WithSpanProcessor(delivery))
		own.Exports = append(own.Exports, delivery)
		own.ExportsSpans = true
	}
	// Even with nowhere to send spans, a provider gives log lines their trace ids. Under the
	// command, those come from the patch to net/http.
	if p.Automatic && !own.ExportsSpans {
		return
	}
	if p.NewSampler != nil {
		options = append(options, sdktrace.WithSampler(p.NewSampler(p.Env)))
	}
	own.TracerProvider = sdktrace.NewTracerProvider(options...)
}

// Standby returns the builder for a program that links the SDK, and so may make a provider of its own.
func Standby() providers.Builder {
	return providers.Builder{
		Build:   buildStandby,
		Standby: true,

		// Building it changes an irregular variable for a moment, which main must not see.
		CannotWait: func() bool { return !ReadEnv().isRegular() },
	}
}

// buildStandby has no complaint about variables unless they ask for spans: the rest may be
// meant for a provider that the program has yet to make.
func buildStandby(ctx context.Context, needs providers.Needs) *providers.SDK {
	env := ReadEnv()
	asked := env.traces().hasEndpoint() || env.Get(spanExporterVariable) != ""
	if !asked || env.isDisabled() {
		return nil
	}
	return Build(ctx, Plan{Env: env, OnLoss: needs.OnLoss, Automatic: true})
}
