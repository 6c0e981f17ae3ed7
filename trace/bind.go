package trace

import (
	"context"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/follow"
)

// Bind makes the span in ctx the request of the calling goroutine until unbind
// is called, or the span ends. Plain Lock calls are then traced under it.
//
// A goroutine needs no Bind if it started the span, or was started under it.
// Use it in a pool's workers, in the function of a [time.AfterFunc], and for a
// request whose spans are not recorded:
//
//	for job := range jobs {
//		unbind := trace.Bind(job.ctx)
//		job.run()
//		unbind()
//	}
//
// Goroutines that are started meanwhile inherit the span. The end of a span is seen
// only if its provider is followed.
func Bind(ctx context.Context) (unbind func()) {
	if ctx == nil {
		panic("trace: Bind with a nil context")
	}
	return follow.Bind(oteltrace.SpanFromContext(ctx))
}
