package lite

import (
	"log/slog"
	"reflect"
	"time"

	"github.com/rs/zerolog"
	"go.opentelemetry.io/otel/metric"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters/internal/logs"
	"github.com/lockspan/lockspan/exporters/internal/settings"
	"github.com/lockspan/lockspan/trace"
)

// Option configures [Start]. A nil option, provider or handler is ignored.
type Option interface{ settings.Option }

// WithTracerProvider sends spans through the service's own provider, which
// Shutdown flushes and leaves running. For a plain Lock to find its request,
// this must be the SDK's provider or a wrapper around it.
func WithTracerProvider(provider oteltrace.TracerProvider) Option {
	return settings.Unchecked(func(c *settings.Config) {
		if !isNil(provider) {
			c.TracerProvider = provider
		}
	})
}

// WithMeterProvider records metrics through the service's own provider. The
// default is the global one.
//
// Every 125 ms, the values in each of a histogram's buckets are recorded as their mean.
// The provider takes them singly, at about 0.1 µs each in the background. Exemplars
// lead to sampled requests.
func WithMeterProvider(provider metric.MeterProvider) Option {
	return settings.Unchecked(func(c *settings.Config) {
		if !isNil(provider) {
			c.MeterProvider = provider
		}
	})
}

// isNil is true of a nil pointer too, which is what a service that has telemetry
// switched off tends to pass.
func isNil[Provider any](provider Provider) bool {
	v := reflect.ValueOf(provider)
	return !v.IsValid() || v.Kind() == reflect.Pointer && v.IsNil()
}

// WithLogger writes to the service's own logger instead of standard error. Its
// level applies. Note that zerolog.New starts at trace level, where every hook
// event is a line.
//
// lockspan writes one line at a time, so if the service shares the writer, use
// zerolog.SyncWriter. The writer's errors are left to zerolog, and not counted.
// zerolog's global level applies too, and also to the default log.
func WithLogger(logger zerolog.Logger) Option {
	return settings.Unchecked(func(c *settings.Config) {
		c.NewLog = func() logs.Output { return logs.AsHost(logs.Zerolog(logger)) }
	})
}

// WithSlog is [WithLogger] for log/slog, and the later of the two wins. The
// handler gets a context that has the request's span context. Hook events have
// the level slog.LevelDebug-4. A nil logger is ignored.
//
// The handler's errors are ignored.
func WithSlog(logger *slog.Logger) Option {
	return settings.Unchecked(func(c *settings.Config) {
		if logger != nil {
			c.NewLog = func() logs.Output { return logs.AsHost(logs.Slog(logger.Handler())) }
		}
	})
}

// WithDetail sets the process's detail until Shutdown (LOCKSPAN_DETAIL: off,
// contention or all). [aqs.SetDetail] changes it while running.
func WithDetail(detail aqs.Detail) Option {
	return settings.Checked(func(c *settings.Config) error {
		return c.SetDetail(detail, "WithDetail")
	})
}

// WithMinWait sets the shortest wait or hold that becomes a span and a debug
// line (LOCKSPAN_MIN_WAIT, 1ms).
func WithMinWait(d time.Duration) Option {
	return settings.Checked(func(c *settings.Config) error {
		return settings.SetDuration(&c.MinWait, d, "WithMinWait")
	})
}

// WithWarnWait sets the shortest wait, or hold that blocked others, that is
// logged as a warning (LOCKSPAN_WARN_WAIT, 10ms).
func WithWarnWait(d time.Duration) Option {
	return settings.Checked(func(c *settings.Config) error {
		return settings.SetDuration(&c.WarnWait, d, "WithWarnWait")
	})
}

// WithSlowRequest sets how long a request takes before it is slow, and its time is
// accounted for (LOCKSPAN_SLOW_REQUEST, 100ms). 0 means never, and then requests
// are not counted either.
func WithSlowRequest(d time.Duration) Option {
	return settings.Checked(func(c *settings.Config) error {
		return settings.SetDuration(&c.SlowRequest, d, "WithSlowRequest")
	})
}

// WithStallAfter sets how long a wait lasts before it is reported as a stall, and a
// request as stuck (LOCKSPAN_STALL_AFTER, 5s). 0 turns those reports off.
func WithStallAfter(d time.Duration) Option {
	return settings.Checked(func(c *settings.Config) error {
		return settings.SetDuration(&c.StallAfter, d, "WithStallAfter")
	})
}

// WithMaxPerTrace sets how many waits and holds of one trace are reported
// singly before the rest are summarized (LOCKSPAN_MAX_PER_TRACE, 32). 0 means
// no limit.
func WithMaxPerTrace(n int) Option {
	return settings.Checked(func(c *settings.Config) error {
		return settings.SetCount(&c.MaxPerTrace, n, "WithMaxPerTrace")
	})
}

// WithRateLimit sets how many waits and holds are reported in a second
// (LOCKSPAN_RATE_LIMIT, 500). 0 means no limit. Metrics count them all.
// Setting it, to any value, also gives each of them a log line. Otherwise the
// log has examples, and a lock.contention line that sums each lock's waits.
func WithRateLimit(perSecond int) Option {
	return settings.Checked(func(c *settings.Config) error {
		c.RateLimitSet = true
		return settings.SetCount(&c.RateLimit, perSecond, "WithRateLimit")
	})
}

// WithJaegerURL makes the trace ids on the live page link to the Jaeger UI at
// url (LOCKSPAN_JAEGER_URL, none).
//
// The URL may have no password or query.
func WithJaegerURL(url string) Option {
	return settings.Checked(func(c *settings.Config) error {
		return c.SetJaegerURL(url, "WithJaegerURL")
	})
}

// WithWrappers names further functions that only wrap a lock, so that reports name
// their callers instead, until Shutdown (LOCKSPAN_WRAPPERS, separated by commas).
// Write one as a report shows it, such as "shop.(*Store).Update", with or without
// its import path. It covers the function's closures, and * stands for any text.
//
// A function is a wrapper without being listed if it has a lock's kind of name, such
// as Lock, rUnlock, LockKey, acquireLock or withReadLock, but not LockAccount. On amd64
// and arm64 it also is if a contended, exclusive hold has begun or ended in it while one
// function called both ends. "lockspan go" adds those whose source shows that they do no
// other work while they have the lock, and do not unlock on only some paths.
func WithWrappers(functions ...string) Option {
	return settings.Checked(func(c *settings.Config) error {
		return c.SetWrappers(functions, "WithWrappers")
	})
}

// WithDeadlockHandler calls handle for each deadlock, on a goroutine of its own.
// Shutdown waits for the calls, so handle must not wait for Shutdown.
func WithDeadlockHandler(handle func(*trace.Deadlock)) Option {
	return withHandler(handle)
}

// WithOrderHandler calls handle for each inversion of lock order, on a goroutine
// of its own. Inversions are found only at [aqs.DetailAll]. Shutdown waits for
// the calls, so a test can fail on them.
func WithOrderHandler(handle func(*trace.Order)) Option {
	return withHandler(handle)
}

// withHandler adds a sink for the records of one type.
func withHandler[R trace.Record](handle func(R)) Option {
	sink := trace.Sink{
		Handle: func(r trace.Record) { handle(r.(R)) },
		Wants: func(r trace.Record) bool {
			_, ok := r.(R)
			return ok
		},
	}
	return settings.Unchecked(func(c *settings.Config) {
		if handle != nil {
			c.Sinks = append(c.Sinks, sink)
		}
	})
}

// WithSink also sends every record to a destination of your own.
func WithSink(sink trace.Sink) Option {
	return settings.Unchecked(func(c *settings.Config) {
		if sink.Handle != nil {
			c.Sinks = append(c.Sinks, sink)
			c.SinksTakeWaits = true
		}
	})
}
