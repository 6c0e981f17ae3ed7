package exporters

import (
	"context"
	"net/http"

	"github.com/lockspan/lockspan/exporters/internal/pipeline"
	"github.com/lockspan/lockspan/exporters/internal/providers"
	"github.com/lockspan/lockspan/exporters/internal/sdk/globals"
	"github.com/lockspan/lockspan/exporters/internal/settings"
)

// Pipeline is a running observer and its destinations.
type Pipeline struct{ running *pipeline.Pipeline }

// Start begins observing every lock in the process.
//
// Spans go through the provider given to [WithTracerProvider], or else the
// global one if the service sets that. Otherwise Start sets up OpenTelemetry
// from the standard OTEL_* variables and makes that global; it exports only if
// one of them says where to. One that cannot be used is logged, and is never an
// error. Start replaces no provider, propagator or error handler that the
// service has set.
//
// It fails if an option or a LOCKSPAN_* variable is not valid, or if another
// Pipeline is running, and then has changed nothing. ctx is used only during
// the call.
func Start(ctx context.Context, options ...Option) (*Pipeline, error) {
	setup := pipeline.Setup{SDK: providers.Builder{Build: globals.Build}}
	running, err := pipeline.Start(ctx, setup, settings.Options(options)...)
	if err != nil {
		return nil, err
	}
	return &Pipeline{running}, nil
}

// Shutdown stops observing, delivers what is queued, and shuts down what Start
// created.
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
func (p *Pipeline) Handler() http.Handler { return p.running.Handler() }
