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
// only if lockspan's span processor is on its provider.
//
// Without Bind, a plain Lock is traced under the innermost open span that its
// goroutine started, or else under the span that it inherited. When that one ends,
// its nearest open ancestor takes over. A span that is passed in a context always
// wins. These rules can mislead:
//
//   - A worker that a request started passes for its child until the request ends,
//     or the worker starts or binds another request's span.
//   - A span that is started for another goroutine, such as a queued job's, counts as
//     its starter's until it ends. Start it in the worker instead.
//   - A span with no parent inside a request, as from client.Get(url), hides the
//     request until it ends. A root of the same kind (a server's after a server's)
//     begins the goroutine's next request.
//   - In a request whose spans are not recorded, a plain Lock has no request, or is
//     put under a span that was left open on its goroutine.
//
// In a build by "lockspan go", a goroutine carries its request in a field of its own.
// Any other build gives the goroutine an equal set of profiler labels at a new address.
// It does so only if the goroutine has no labels, or those of the span's context. Under
// any others, as after pprof.Do, children have no request until such a span starts. The
// goroutine profile's text can then show "# labels: {}", and a CPU profile's samples
// from different spans do not merge.
func Bind(ctx context.Context) (unbind func()) {
	if ctx == nil {
		panic("trace: Bind with a nil context")
	}
	return follow.Bind(oteltrace.SpanFromContext(ctx))
}
