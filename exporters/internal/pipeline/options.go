package pipeline

import (
	"log/slog"
	"reflect"
	"time"

	"github.com/rs/zerolog"
	"go.opentelemetry.io/otel/metric"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters/internal/logs"
	"github.com/lockspan/lockspan/trace"
)

// Option configures [Start]. The public packages document each one.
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

// WithTracerProvider sets the provider of spans.
func WithTracerProvider(provider oteltrace.TracerProvider) Option {
	return always(func(c *config) { setUnlessNil(&c.tracerProvider, provider) })
}

// WithMeterProvider sets the provider of metrics.
func WithMeterProvider(provider metric.MeterProvider) Option {
	return always(func(c *config) { setUnlessNil(&c.meterProvider, provider) })
}

// WithLogger replaces the default log.
func WithLogger(logger zerolog.Logger) Option {
	return always(func(c *config) { c.newLog = func() logs.Output { return logs.AsHost(logs.Zerolog(logger)) } })
}

// WithSlog replaces the default log.
func WithSlog(logger *slog.Logger) Option {
	if logger == nil {
		return nil
	}
	return always(func(c *config) { c.newLog = func() logs.Output { return logs.AsHost(logs.Slog(logger.Handler())) } })
}

// WithDetail sets the detail until Shutdown.
func WithDetail(detail aqs.Detail) Option {
	return option(func(c *config) error {
		if detail < aqs.DetailDefault || detail > aqs.DetailAll {
			return invalid("WithDetail", detail.String(), "aqs.DetailOff, aqs.DetailContention or aqs.DetailAll")
		}
		c.detail = detail
		return nil
	})
}

// WithMinWait overrides LOCKSPAN_MIN_WAIT.
func WithMinWait(d time.Duration) Option {
	return option(func(c *config) error { return setDuration(&c.minWait, d, "WithMinWait") })
}

// WithWarnWait overrides LOCKSPAN_WARN_WAIT.
func WithWarnWait(d time.Duration) Option {
	return option(func(c *config) error { return setDuration(&c.warnWait, d, "WithWarnWait") })
}

// WithStallAfter overrides LOCKSPAN_STALL_AFTER.
func WithStallAfter(d time.Duration) Option {
	return option(func(c *config) error { return setDuration(&c.stallAfter, d, "WithStallAfter") })
}

// WithMaxPerTrace overrides LOCKSPAN_MAX_PER_TRACE.
func WithMaxPerTrace(n int) Option {
	return option(func(c *config) error { return setCount(&c.maxPerTrace, n, "WithMaxPerTrace") })
}

// WithRateLimit overrides LOCKSPAN_RATE_LIMIT.
func WithRateLimit(perSecond int) Option {
	return option(func(c *config) error {
		c.rateLimitSet = true
		return setCount(&c.rateLimit, perSecond, "WithRateLimit")
	})
}

// WithJaegerURL overrides LOCKSPAN_JAEGER_URL.
func WithJaegerURL(url string) Option {
	return option(func(c *config) error { return c.setJaegerURL(url, "WithJaegerURL") })
}

// WithWrappers overrides LOCKSPAN_WRAPPERS.
func WithWrappers(functions ...string) Option {
	return option(func(c *config) error { return c.setWrappers(functions, "WithWrappers") })
}

// WithDeadlockHandler adds a sink for deadlocks.
func WithDeadlockHandler(handle func(*trace.Deadlock)) Option { return withHandler(handle) }

// WithOrderHandler adds a sink for inversions.
func WithOrderHandler(handle func(*trace.Order)) Option { return withHandler(handle) }

// WithSink adds a sink.
func WithSink(sink trace.Sink) Option {
	return always(func(c *config) {
		if sink.Handle != nil {
			c.sinks, c.sinksTakeWaits = append(c.sinks, sink), true
		}
	})
}

func withHandler[R trace.Record](handle func(R)) Option {
	if handle == nil {
		return nil
	}
	sink := trace.Sink{
		Handle: func(r trace.Record) { handle(r.(R)) },
		Wants: func(r trace.Record) bool {
			_, ok := r.(R)
			return ok
		},
	}
	return always(func(c *config) { c.sinks = append(c.sinks, sink) })
}
