package globals

import (
	"context"
	"testing"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/exporters/internal/sdk"
)

func TestSamplerDecidesAsTheSDKsOwnWould(t *testing.T) {
	for _, name := range []string{
		"", "xray", " Always_Off ", "always_on", "traceidratio", "parentbased_always_on", "parentbased_always_off", "parentbased_traceidratio",
	} {
		for _, ratio := range []string{"", "0", "0.5", "25%"} {
			t.Setenv("OTEL_TRACES_SAMPLER", name)
			t.Setenv("OTEL_TRACES_SAMPLER_ARG", ratio)
			env := sdk.ReadEnv()
			var ours, theirs oteltrace.Tracer
			env.Apply(func() {
				theirs = sdktrace.NewTracerProvider().Tracer("")
				ours = sdktrace.NewTracerProvider(sdktrace.WithSampler(newSampler(env))).Tracer("")
			})
			for i := range 8 {
				parent := oteltrace.SpanContextConfig{TraceID: oteltrace.TraceID{0: 1, 8: byte(i&1) * 0xff}, SpanID: oteltrace.SpanID{byte(i & 2)}}
				parent.TraceFlags = parent.TraceFlags.WithSampled(i&4 != 0)
				ctx := oteltrace.ContextWithRemoteSpanContext(context.Background(), oteltrace.NewSpanContext(parent))
				_, got := ours.Start(ctx, "")
				_, want := theirs.Start(ctx, "")
				if got.SpanContext().TraceFlags() != want.SpanContext().TraceFlags() {
					t.Errorf("%q with %q, parent %v: sampled is %v", name, ratio, parent, got.SpanContext().IsSampled())
				}
			}
		}
	}
}
