// Package standby takes the place of package boot in a program that has an OpenTelemetry
// SDK. It exports spans for as long as the program makes no provider, and leaves
// OpenTelemetry's globals to the program.
package standby

import (
	"context"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"

	"github.com/lockspan/lockspan/exporters/internal/auto"
	"github.com/lockspan/lockspan/exporters/internal/fromenv"
	"github.com/lockspan/lockspan/exporters/internal/otelenv"
	"github.com/lockspan/lockspan/exporters/internal/otlp"
	"github.com/lockspan/lockspan/exporters/internal/pipeline"
)

func init() {
	otlp.SilenceGRPC()
	auto.Start(nil, newSDK)

	// Building the standby changes an irregular variable for a moment, which main must not see.
	if p := pipeline.Current(); p != nil && !otelenv.Read().IsRegular() {
		p.BuildStandby()
	}
}

// newSDK has no complaint about variables unless they ask for spans: the rest may be
// meant for a provider that the program has yet to make.
func newSDK(ctx context.Context, needs pipeline.Needs) *pipeline.SDK {
	env := otelenv.Read()
	_, endpoint := env.Traces().Typed("ENDPOINT")
	if endpoint == "" && env.Get("OTEL_TRACES_EXPORTER") == "" || env.Get("OTEL_SDK_DISABLED") == "true" {
		return nil
	}
	var (
		deliveries fromenv.Deliveries
		host       *sdktrace.TracerProvider
	)
	res, to := fromenv.Resource(ctx, env), fromenv.ChooseForSpans(env)
	to.Isolate()
	env.Apply(func() {
		deliveries = fromenv.NewDeliveries(ctx, env, to, needs.OnLoss)
		host = sdktrace.NewTracerProvider(append(deliveries.Options(), sdktrace.WithResource(res))...)
	})
	return &pipeline.SDK{
		Tracing: host, Host: host, ExportsSpans: len(deliveries) > 0, Notices: env.Notices,
		Pending: deliveries.Pending, Closing: deliveries.Closing,
		Shutdown: func(ctx context.Context) error {
			err := deliveries.Shutdown(ctx)
			_ = host.Shutdown(context.WithoutCancel(ctx)) // it could only repeat that error
			return err
		},
	}
}
