package lite

import (
	"context"
	"net/http"

	"github.com/lockspan/lockspan/exporters/internal/pipeline"
	"github.com/lockspan/lockspan/exporters/internal/settings"
)

// Pipeline is a running observer and its destinations.
type Pipeline struct{ running *pipeline.Pipeline }

// Start begins observing every lock in the process.
//
// Spans go through the provider given to [WithTracerProvider], or else the
// global one if the service sets that. With neither there are no spans, and the
// log and the page work as usual. Start reads no OTEL_* variable and sets none
// of OpenTelemetry's globals.
//
// It fails if an option or a LOCKSPAN_* variable is not valid, or if another
// Pipeline is running, and then has changed nothing. ctx is used only during
// the call.
func Start(ctx context.Context, options ...Option) (*Pipeline, error) {
	running, err := pipeline.Start(ctx, pipeline.Setup{}, settings.Options(options)...)
	if err != nil {
		return nil, err
	}
	return &Pipeline{running}, nil
}

// Shutdown stops observing, delivers what is queued, and flushes the service's
// tracer provider.
//
// It returns an error if something was not delivered. Locks keep working, and
// later calls return the first one's result.
//
// If ctx is already done, as one from signal.NotifyContext is by the time that
// a deferred call runs, Shutdown allows itself one second. If ctx has no
// deadline, it gives up after 30 seconds.
//
// The log, handlers and sinks get at most half of the time. Waits that are still
// under way make no record. Earlier losses are logged and counted, and are no error.
func (p *Pipeline) Shutdown(ctx context.Context) error { return p.running.Shutdown(ctx) }

// Handler serves the live page, under any path that it is mounted at, and its
// data as JSON when the query has format=json.
//
// The page shows stacks and trace ids, so it belongs on a private port. It is
// never mounted for you.
//
// The JSON always has every field, and its lists are bounded:
//
//	locks      256 names, then "(other)"; delay_ms includes the 20 longest waits under way
//	contended  100 locks; 20 waiters for the first 20, then one
//	waits      the 12 slowest, and the latest 12 of each of four magnitudes
//	summaries  the 6 largest and the 6 latest
//	deadlocks  16, each with a state of active, ended or unknown
//	stalls     32, likewise
//	orders     32
func (p *Pipeline) Handler() http.Handler { return p.running.Handler() }
