package exporters

import (
	"log/slog"
	"time"

	"github.com/rs/zerolog"
	"go.opentelemetry.io/otel/metric"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters/lite"
	"github.com/lockspan/lockspan/trace"
)

// Option configures [Start]. The options are those of package [lite], which documents
// them in full. A nil option, provider or handler is ignored.
type Option interface{ lite.Option }

// WithTracerProvider sends spans through the service's own provider. See [lite.WithTracerProvider].
func WithTracerProvider(provider oteltrace.TracerProvider) Option {
	return lite.WithTracerProvider(provider)
}

// WithMeterProvider records metrics through the service's own provider. The default is
// the global one, which Start sets up if it sets up tracing.
func WithMeterProvider(provider metric.MeterProvider) Option { return lite.WithMeterProvider(provider) }

// WithLogger writes to the service's own logger. See [lite.WithLogger].
func WithLogger(logger zerolog.Logger) Option { return lite.WithLogger(logger) }

// WithSlog is [WithLogger] for log/slog. See [lite.WithSlog].
func WithSlog(logger *slog.Logger) Option { return lite.WithSlog(logger) }

// WithDetail sets the process's detail until Shutdown. See [lite.WithDetail].
func WithDetail(detail aqs.Detail) Option { return lite.WithDetail(detail) }

// WithMinWait sets the shortest wait or hold that becomes a span. See [lite.WithMinWait].
func WithMinWait(d time.Duration) Option { return lite.WithMinWait(d) }

// WithWarnWait sets the shortest wait that is a warning. See [lite.WithWarnWait].
func WithWarnWait(d time.Duration) Option { return lite.WithWarnWait(d) }

// WithSlowRequest sets when a request is slow. See [lite.WithSlowRequest].
func WithSlowRequest(d time.Duration) Option { return lite.WithSlowRequest(d) }

// WithStallAfter sets when a wait is reported as a stall. See [lite.WithStallAfter].
func WithStallAfter(d time.Duration) Option { return lite.WithStallAfter(d) }

// WithMaxPerTrace caps the waits and holds of one trace. See [lite.WithMaxPerTrace].
func WithMaxPerTrace(n int) Option { return lite.WithMaxPerTrace(n) }

// WithRateLimit caps the waits and holds of one second. See [lite.WithRateLimit].
func WithRateLimit(perSecond int) Option { return lite.WithRateLimit(perSecond) }

// WithJaegerURL links the live page to Jaeger's UI. See [lite.WithJaegerURL].
func WithJaegerURL(url string) Option { return lite.WithJaegerURL(url) }

// WithWrappers names further functions that only wrap a lock. See [lite.WithWrappers].
func WithWrappers(functions ...string) Option { return lite.WithWrappers(functions...) }

// WithDeadlockHandler calls handle for each deadlock. See [lite.WithDeadlockHandler].
func WithDeadlockHandler(handle func(*trace.Deadlock)) Option {
	return lite.WithDeadlockHandler(handle)
}

// WithOrderHandler calls handle for each inversion of lock order. See [lite.WithOrderHandler].
func WithOrderHandler(handle func(*trace.Order)) Option { return lite.WithOrderHandler(handle) }

// WithSink also sends every record to a destination of your own.
func WithSink(sink trace.Sink) Option { return lite.WithSink(sink) }

// Sampler lets a plain Lock know a request that is not sampled. See [lite.Sampler].
func Sampler(sampler sdktrace.Sampler) sdktrace.Sampler { return lite.Sampler(sampler) }
