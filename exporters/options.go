package exporters

import (
	"reflect"
	"time"

	"github.com/rs/zerolog"
	"go.opentelemetry.io/otel/metric"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/trace"
)

// Option configures [Start]. A nil option, provider or handler is ignored.
type Option interface{ apply(*config) error }

type option func(*config) error

func (o option) apply(c *config) error { return o(c) }

// always is an option that cannot be wrong.
func always(set func(*config)) Option {
	return option(func(c *config) error {
		set(c)
		return nil
	})
}

// setUnlessNil also sees a nil pointer, which is what a service that has
// telemetry switched off tends to pass.
func setUnlessNil[T comparable](field *T, provider T) {
	if v := reflect.ValueOf(provider); v.IsValid() && (v.Kind() != reflect.Pointer || !v.IsNil()) {
		*field = provider
	}
}

// WithTracerProvider sends spans through the service's own provider, which
// Shutdown flushes and leaves running. For a plain Lock to find its request,
// this must be the SDK's provider and not a wrapper around it.
func WithTracerProvider(provider oteltrace.TracerProvider) Option {
	return always(func(c *config) { setUnlessNil(&c.tracerProvider, provider) })
}

// WithMeterProvider records metrics through the service's own provider. The
// default is the global one, which Start sets up if it sets up tracing.
func WithMeterProvider(provider metric.MeterProvider) Option {
	return always(func(c *config) { setUnlessNil(&c.meterProvider, provider) })
}

// WithLogger writes to the service's own logger instead of standard error. Its
// level applies. Note that zerolog.New starts at trace level, where every hook
// event is a line.
func WithLogger(logger zerolog.Logger) Option {
	return always(func(c *config) { c.logger = &logger })
}

// WithDetail sets the process's detail until Shutdown (LOCKSPAN_DETAIL: off,
// contention or all). [aqs.SetDetail] changes it while running.
func WithDetail(detail aqs.Detail) Option {
	return option(func(c *config) error {
		if detail < aqs.DetailDefault || detail > aqs.DetailAll {
			return invalid("WithDetail", detail.String(), "aqs.DetailOff, aqs.DetailContention or aqs.DetailAll")
		}
		c.detail = detail
		return nil
	})
}

// WithMinWait sets the shortest wait or hold that becomes a span and a debug
// line (LOCKSPAN_MIN_WAIT, 1ms).
func WithMinWait(d time.Duration) Option {
	return option(func(c *config) error { return setDuration(&c.minWait, d, "WithMinWait") })
}

// WithWarnWait sets the shortest wait, or hold that blocked others, that is
// logged as a warning (LOCKSPAN_WARN_WAIT, 10ms).
func WithWarnWait(d time.Duration) Option {
	return option(func(c *config) error { return setDuration(&c.warnWait, d, "WithWarnWait") })
}

// WithStallAfter sets how long a wait lasts before it is reported as a stall
// (LOCKSPAN_STALL_AFTER, 5s). 0 turns those reports off.
func WithStallAfter(d time.Duration) Option {
	return option(func(c *config) error { return setDuration(&c.stallAfter, d, "WithStallAfter") })
}

// WithMaxPerTrace sets how many waits and holds of one trace are reported
// singly before the rest are summarized (LOCKSPAN_MAX_PER_TRACE, 32). 0 means
// no limit.
func WithMaxPerTrace(n int) Option {
	return option(func(c *config) error { return setCount(&c.maxPerTrace, n, "WithMaxPerTrace") })
}

// WithRateLimit sets how many waits and holds are reported in a second
// (LOCKSPAN_RATE_LIMIT, 500). 0 means no limit. Metrics count them all.
func WithRateLimit(perSecond int) Option {
	return option(func(c *config) error { return setCount(&c.rateLimit, perSecond, "WithRateLimit") })
}

// WithJaegerURL makes the trace ids on the live page link to the Jaeger UI at
// url (LOCKSPAN_JAEGER_URL, none).
func WithJaegerURL(url string) Option {
	return option(func(c *config) error { return c.setJaegerURL(url, "WithJaegerURL") })
}

// WithDeadlockHandler calls handle for each deadlock, on a goroutine of its own.
// Shutdown waits for the calls, so handle must not wait for Shutdown.
func WithDeadlockHandler(handle func(*trace.Deadlock)) Option { return withHandler(handle) }

// WithOrderHandler calls handle for each inversion of lock order, on a goroutine
// of its own. Inversions are found only at [aqs.DetailAll]. Shutdown waits for
// the calls, so a test can fail on them.
func WithOrderHandler(handle func(*trace.Order)) Option { return withHandler(handle) }

// WithSink also sends every record to a destination of your own.
func WithSink(sink trace.Sink) Option {
	return always(func(c *config) {
		if sink.Handle != nil {
			c.sinks = append(c.sinks, sink)
		}
	})
}

func withHandler[R trace.Record](handle func(R)) Option {
	if handle == nil {
		return nil
	}
	return WithSink(trace.Sink{
		Handle: func(r trace.Record) { handle(r.(R)) },
		Wants: func(r trace.Record) bool {
			_, ok := r.(R)
			return ok
		},
	})
}
