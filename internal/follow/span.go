package follow

import (
	"context"
	"reflect"
	"runtime"
	"strings"
	"time"

	"go.opentelemetry.io/otel/trace"
)

// This file says what may be asked of a span, and when.

type sdkSpan interface {
	Name() string
	Parent() trace.SpanContext
	SpanKind() trace.SpanKind
}

// asSDK returns nil for anybody else's span, whose methods might do anything.
func asSDK(span trace.Span) sdkSpan {
	if sdk, ok := span.(sdkSpan); ok && fromSDK(reflect.TypeOf(span)) {
		return sdk
	}
	return nil
}

// fromSDK allows for the prefix that "lockspan go" puts on the path of an SDK that it brings.
func fromSDK(t reflect.Type) bool {
	return t.Kind() == reflect.Pointer && strings.HasSuffix(t.Elem().PkgPath(), "go.opentelemetry.io/otel/sdk/trace")
}

// startOf takes the span's mutex. It returns zero for a span that does not say.
func startOf(span trace.Span) time.Time {
	if sdk, ok := span.(interface{ StartTime() time.Time }); ok {
		return sdk.StartTime()
	}
	return time.Time{}
}

// Veil is embedded by a span of lockspan's that hides the ids of the one it wraps.
type Veil struct{ trace.Span }

func (v Veil) veiled() trace.Span { return v.Span }

func unveil(span trace.Span) trace.Span {
	if v, ok := span.(interface{ veiled() trace.Span }); ok {
		return v.veiled()
	}
	return span
}

// Keep returns what stands for the span of a caller's context once the call has
// returned, or nil if there is none. Only the SDK's own spans are sure to outlive
// their request unchanged, so of any other just the ids are kept.
func Keep(span trace.Span) trace.Span {
	span = unveil(span)
	ids := span.SpanContext()
	switch {
	case !ids.IsValid():
		return nil
	case asSDK(span) != nil || reflect.TypeOf(span) == idsOnly:
		return span
	}
	return trace.SpanFromContext(trace.ContextWithSpanContext(context.Background(), ids))
}

var idsOnly = reflect.TypeOf(trace.SpanFromContext(trace.ContextWithSpanContext(context.Background(), trace.SpanContext{})))

// patientTries outlasts a goroutine that is only setting an attribute.
const patientTries = 100

// unlocked reports whether span's methods can be called without waiting. The SDK holds
// a span's mutex while it calls an error's Error method, which may be waiting for the
// very lock that is being reported.
func unlocked(span trace.Span, tries int) bool {
	if asSDK(span) == nil {
		return true
	}
	field := reflect.ValueOf(span).Elem().FieldByName("mu")
	if !field.IsValid() {
		return true
	}
	mu, ok := reflect.NewAt(field.Type(), field.Addr().UnsafePointer()).Interface().(interface {
		TryLock() bool
		Unlock()
	})
	for ; ok && !mu.TryLock(); runtime.Gosched() {
		if tries--; tries <= 0 {
			return false
		}
	}
	if ok {
		mu.Unlock()
	}
	return true
}
