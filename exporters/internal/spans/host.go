package spans

import (
	"context"
	"reflect"
	"time"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/exporters/internal/fields"
)

// Host is a provider that can take a [Follower], as the SDK's can.
type Host interface {
	oteltrace.TracerProvider
	RegisterSpanProcessor(sdktrace.SpanProcessor)
	UnregisterSpanProcessor(sdktrace.SpanProcessor)
}

// HostOf returns the Host that makes provider's spans, or nil. The result can be
// a map's key.
func HostOf(provider oteltrace.TracerProvider) Host {
	if sdk, ok := provider.(*sdktrace.TracerProvider); ok {
		return sdk
	}
	for _, candidate := range append(providersBehind(provider), provider) {
		if host, ok := candidate.(Host); ok && reflect.ValueOf(host).Comparable() {
			return host
		}
	}
	return nil
}

// askLimit keeps a wrapper that is stuck from holding up Start or Shutdown.
const askLimit = 5 * time.Second

// providersBehind starts a span and asks it who made it, which sees through any number of wrappers.
// The span is never exported: its parent is not sampled, and if it is recorded
// even so, it is not ended. It has a goroutine of its own because a profiler's
// wrapper labels the goroutine that starts a span.
func providersBehind(provider oteltrace.TracerProvider) []oteltrace.TracerProvider {
	found := make(chan []oteltrace.TracerProvider, 1)
	go func() {
		defer close(found)
		defer func() { _ = recover() }() // the wrapper's panic would end the process
		ctx, span := provider.Tracer(fields.Scope).Start(unsampledContext(), fields.Setup)
		found <- []oteltrace.TracerProvider{span.TracerProvider(), oteltrace.SpanFromContext(ctx).TracerProvider()}
		if !span.IsRecording() {
			span.End()
		}
	}()
	limit := time.NewTimer(askLimit)
	defer limit.Stop()
	select {
	case providers := <-found:
		return providers
	case <-limit.C:
		return nil
	}
}

func unsampledContext() context.Context {
	ids := oteltrace.SpanContextConfig{TraceID: oteltrace.TraceID{1}, SpanID: oteltrace.SpanID{1}}
	return oteltrace.ContextWithRemoteSpanContext(context.Background(), oteltrace.NewSpanContext(ids))
}
