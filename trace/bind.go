package trace

import (
	"context"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/follow"
)

// Bind makes the span in ctx the request of the calling goroutine until unbind
// is called, or the span ends. Plain Lock calls are then traced under it.
//
// A goroutine that started the span itself needs no Bind. Use it in child
// goroutines and worker pools, and to give the log lines of an unsampled
// request its trace id:
//
//	go func() {
//		defer trace.Bind(ctx)()
//		...
//	}()
func Bind(ctx context.Context) (unbind func()) {
	if ctx == nil {
		panic("trace: Bind with a nil context")
	}
	return follow.Bind(oteltrace.SpanFromContext(ctx))
}
