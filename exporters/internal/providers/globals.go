package providers

import (
	"reflect"
	"strings"
	"sync"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/propagation"
	oteltrace "go.opentelemetry.io/otel/trace"
)

// Global is one of OpenTelemetry's globals, and tells what the program has put there from what
// lockspan has. A global cannot be unset, so without that a later Start would take the provider
// of an earlier one, which has been shut down, for the program's.
type Global[T comparable] struct {
	get func() T
	set func(T)

	mu   sync.Mutex
	ours T // what lockspan set last
}

// The globals that lockspan may set.
var (
	GlobalTracerProvider = Global[oteltrace.TracerProvider]{get: otel.GetTracerProvider, set: otel.SetTracerProvider}
	GlobalMeterProvider  = Global[metric.MeterProvider]{get: otel.GetMeterProvider, set: otel.SetMeterProvider}
	GlobalPropagator     = Global[propagation.TextMapPropagator]{
		get: otel.GetTextMapPropagator, set: otel.SetTextMapPropagator,
	}
)

// Set makes value global, and notes that it is lockspan's.
func (g *Global[T]) Set(value T) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.ours = value
	g.set(value)
}

// IsFree reports whether the program has left the global alone.
func (g *Global[T]) IsFree() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	value := g.get()
	return IsPlaceholder(value) || Same(value, g.ours)
}

// IsPlaceholder reports whether value is nil, or what a global holds before it is set. Only
// its type tells that from a value that somebody set.
func IsPlaceholder[T comparable](value T) bool {
	t := reflect.TypeOf(value)
	if t == nil {
		return true
	}
	// "lockspan go" puts a prefix on the path of an API that it brings.
	return t.Kind() == reflect.Pointer && strings.HasSuffix(t.Elem().PkgPath(), "go.opentelemetry.io/otel/internal/global")
}

// Same is == without its panic. Two values of one type that cannot be compared,
// such as a struct that has a slice, count as the same.
func Same[T comparable](a, b T) (same bool) {
	defer func() {
		if recover() != nil {
			same = true
		}
	}()
	return a == b
}
