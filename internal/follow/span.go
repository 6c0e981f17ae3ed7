package follow

import (
	"context"
	"reflect"
	"strings"
	"time"

	"go.opentelemetry.io/otel/trace"
)

// This file says what may be asked of a span, and when.

// Span is a span of OpenTelemetry's SDK, which this package does not import.
type Span interface {
	trace.Span
	Name() string
	Parent() trace.SpanContext
	SpanKind() trace.SpanKind
	EndTime() time.Time
}

// asSDK returns nil for anybody else's span, whose methods might do anything.
func asSDK(span trace.Span) Span {
	sdkSpan, ok := span.(Span)
	if !ok {
		return nil
	}
	t := reflect.TypeOf(span)
	if t.Kind() != reflect.Pointer || !isSDKType(t.Elem()) {
		return nil
	}
	return sdkSpan
}

// isSDKType allows for the prefix that "lockspan go" puts on the path of an SDK that it brings.
func isSDKType(t reflect.Type) bool {
	return strings.HasSuffix(t.PkgPath(), "go.opentelemetry.io/otel/sdk/trace")
}

// HiddenSpan is embedded by a span of lockspan's that hides from the program the ids of the span which it
// wraps. This package looks through it.
type HiddenSpan struct{ trace.Span }

func (v HiddenSpan) hidden() trace.Span { return v.Span }

// unhide returns the span that span hides, or else span itself.
func unhide(span trace.Span) trace.Span {
	if wrapper, ok := span.(interface{ hidden() trace.Span }); ok {
		return wrapper.hidden()
	}
	return span
}

// RetainSpan returns a form of a caller's span that is safe to use after the call has returned, or nil if
// the span is not valid. Only the SDK's own spans are sure to outlive their request unchanged, so
// of any other just the ids are kept.
func RetainSpan(span trace.Span) trace.Span {
	span = unhide(span)
	ids := span.SpanContext()
	switch {
	case !ids.IsValid():
		return nil
	case asSDK(span) != nil || reflect.TypeOf(span) == idsOnlyType:
		return span
	}
	return idsOnly(ids)
}

// idsOnly returns a span that has these ids, and records nothing.
func idsOnly(ids trace.SpanContext) trace.Span {
	return trace.SpanFromContext(trace.ContextWithSpanContext(context.Background(), ids))
}

var idsOnlyType = reflect.TypeOf(idsOnly(trace.SpanContext{}))

// askLimit outlasts a goroutine that has the span's mutex only to set an attribute, even if it
// loses its processor meanwhile.
const askLimit = 100 * time.Millisecond

// askSlots is a semaphore that bounds the goroutines which can be stuck in askSpan's questions.
var askSlots = make(chan struct{}, 4)

// askSpan runs a question that takes a span's mutex, and returns its answer, or fallback if none
// comes in time. The question runs on a goroutine of its own because it may never return: the SDK
// holds that mutex while it calls an error's Error method, which may be waiting for the very lock
// that is being reported.
func askSpan(question func() string, fallback string) string {
	select {
	case askSlots <- struct{}{}:
	default:
		return fallback
	}
	answer := make(chan string, 1)
	limit := time.NewTimer(askLimit)
	defer limit.Stop()
	go func() {
		text := question()
		<-askSlots
		answer <- text
	}()
	select {
	case text := <-answer:
		return text
	case <-limit.C:
		return fallback
	}
}
