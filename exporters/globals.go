package exporters

import (
	"reflect"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/propagation"
	oteltrace "go.opentelemetry.io/otel/trace"
)

// OpenTelemetry's globals cannot be unset. Those that an earlier Start set are
// remembered, so that a later one replaces them instead of joining a provider
// that has been shut down. starting guards them.
var (
	ourTracerProvider oteltrace.TracerProvider
	ourMeterProvider  metric.MeterProvider
	ourPropagator     propagation.TextMapPropagator
)

// ownedPropagator is comparable, which a composite propagator is not.
type ownedPropagator struct{ propagation.TextMapPropagator }

func tracerProviderIsFree() bool { return isFree(otel.GetTracerProvider(), ourTracerProvider) }
func meterProviderIsFree() bool  { return isFree(otel.GetMeterProvider(), ourMeterProvider) }
func propagatorIsFree() bool     { return isFree(otel.GetTextMapPropagator(), ourPropagator) }

// isFree reports whether the service has left a global alone. Only its type
// tells OpenTelemetry's placeholder from a value that somebody set.
func isFree[T comparable](global, ours T) bool {
	t := reflect.TypeOf(global)
	if t == nil || t.Kind() != reflect.Pointer {
		return t == nil
	}
	return global == ours || t.Elem().PkgPath() == "go.opentelemetry.io/otel/internal/global"
}
