package globals

import (
	"strconv"
	"strings"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"

	"github.com/lockspan/lockspan/exporters/internal/sdk"
	"github.com/lockspan/lockspan/exporters/internal/spans"
)

// newSampler builds what OTEL_TRACES_SAMPLER names. The SDK would too, but it
// offers no way to wrap the result.
func newSampler(env *sdk.Env) sdktrace.Sampler {
	name, parentBased := strings.CutPrefix(env.Get("OTEL_TRACES_SAMPLER"), "parentbased_")
	sampler := sdktrace.AlwaysSample()
	switch name {
	case "always_off":
		sampler = sdktrace.NeverSample()
	case "traceidratio":
		if ratio, err := strconv.ParseFloat(env.Get("OTEL_TRACES_SAMPLER_ARG"), 64); err == nil {
			sampler = sdktrace.TraceIDRatioBased(ratio)
		}
	}
	if parentBased || name == "" {
		sampler = sdktrace.ParentBased(sampler)
	}
	return spans.NewSampler(sampler)
}
