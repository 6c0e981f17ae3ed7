package follow

import (
	"context"
	"reflect"
	"strings"
	"time"

	"go.opentelemetry.io/otel/trace"
)

// This file says what may be asked of a span, and when.

// Span is one of the SDK's.
type Span interface {
	trace.Span
	Name() string
	Parent() trace.SpanContext
	SpanKind() trace.SpanKind
	EndTime() time.Time
}

// asSDK returns nil for anybody else's span, whose methods might do anything. It allows for
// the prefix that "lockspan go" puts on the path of an SDK that it brings.
func asSDK(span trace.Span) Span {
	sdk, ok := span.(Span)
	if t := reflect.TypeOf(span); ok && t.Kind() == reflect.Pointer && strings.HasSuffix(t.Elem().PkgPath(), "go.opentelemetry.io/otel/sdk/trace") {
		return sdk
	}
	return nil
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

// askLimit outlasts a goroutine that is only setting an attribute, or has no processor.
const askLimit = 100 * time.Millisecond

// asking bounds the goroutines that are stuck in a question.
var asking = make(chan struct{}, 4)

// ask returns the answer to a question that takes a span's mutex, or else fallback. The SDK
// holds that mutex while it calls an error's Error method, which may be waiting for the very
// lock that is being reported.
func ask(fallback string, question func() string) string {
	select {
	case asking <- struct{}{}:
	default:
		return fallback
	}
	answer, limit := make(chan string, 1), time.NewTimer(askLimit)
	defer limit.Stop()
	go func() {
		text := question()
		<-asking
		answer <- text
	}()
	select {
	case text := <-answer:
		return text
	case <-limit.C:
		return fallback
	}
}
