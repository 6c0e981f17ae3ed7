package trace

import (
	"context"
	"strings"
	"unicode/utf8"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/follow"
)

// actor is an Actor whose stack has not been symbolized.
type actor struct {
	goroutine int64
	request   oteltrace.SpanContext
	stack     callsite.Stack
}

func (a *actor) describe() Actor {
	return Actor{Goroutine: a.goroutine, Stack: sites(a.stack.Frames()), Request: a.request}
}

func (a *actor) equal(b *actor) bool {
	return a.goroutine == b.goroutine && a.stack == b.stack && a.request.Equal(b.request)
}

// requestOf returns the span of ctx, or else the goroutine's own.
func requestOf(ctx context.Context, goroutine int64) oteltrace.SpanContext {
	if span := oteltrace.SpanContextFromContext(ctx); span.IsValid() {
		return span
	}
	return follow.Current(goroutine)
}

// requestOfHolder is requestOf for a hold that had begun by since. A holder that
// has not released may have leaked the lock and moved on, so a request that
// started later is not the one to blame; for one that is releasing, it is.
func requestOfHolder(ctx context.Context, goroutine int64, since clock.Instant, releasing bool) oteltrace.SpanContext {
	if span := oteltrace.SpanContextFromContext(ctx); span.IsValid() {
		return span
	}
	if span, ok := follow.Enclosing(goroutine, since.Time()); ok || releasing {
		return span
	}
	return oteltrace.SpanContext{}
}

func describeLock(h *aqs.Handle) Lock {
	return Lock{ID: h.ID(), Name: clean(h.Name(), maxName), Kind: h.Kind()}
}

func sites(frames []callsite.Frame) []Site {
	if len(frames) == 0 {
		return nil
	}
	out := make([]Site, len(frames))
	for i, f := range frames {
		out[i] = Site{Function: clean(f.Function, maxText), File: clean(f.File, maxText), Line: f.Line}
	}
	return out
}

// Limits on text, in bytes.
const (
	maxName = 128
	maxText = 512
)

// clean makes s fit for OTLP, which refuses a whole batch for one string that
// is not UTF-8.
func clean(s string, limit int) string {
	if len(s) <= limit && utf8.ValidString(s) {
		return s
	}
	const ellipsis = "…"
	s = strings.ToValidUTF8(s[:min(len(s), limit+utf8.UTFMax)], string(utf8.RuneError))
	if len(s) <= limit {
		return s
	}
	return strings.ToValidUTF8(s[:limit-len(ellipsis)], "") + ellipsis
}
