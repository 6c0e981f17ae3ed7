package gate

import (
	"context"

	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// spanContext is a context whose span is already known.
type spanContext struct {
	context.Context
	span probe.Span
}

// Read asks ctx for its span, and returns a context to pass in its place. That runs the
// program's code, so it is only for a caller who passed ctx for this purpose. ctx may be nil.
func Read(ctx context.Context) context.Context {
	runtimelink.Enter()
	defer runtimelink.Leave()
	observer, me := listener()
	if observer == nil || ctx == nil {
		return nil
	}
	var span probe.Span
	probe.RunGuarded(me, func() { span = observer.Span(ctx) })
	if span == nil {
		return nil
	}
	return spanContext{ctx, span}
}

// requestOf returns the span in ctx, or else the goroutine's present request. It is asked at once,
// since a permit, or a wait begun by Expects, can outlast its request.
func requestOf(ctx context.Context, observer probe.Observer, goroutine int64) probe.Span {
	if read, ok := ctx.(spanContext); ok {
		return read.span
	}
	if ctx != nil {
		if span := observer.SpanIfSafe(ctx); span != nil {
			return span
		}
	}
	return observer.Request(goroutine)
}
