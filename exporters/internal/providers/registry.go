// Package providers knows the OpenTelemetry providers of the process, and decides which of them
// gets lockspan's spans and metrics.
//
// A [Registry] follows each tracer provider that it learns of: it adds a span processor, by which
// a plain Lock finds its request (followed.go). A record's spans then go through the first of
// these that exists (sinks.go):
//
//  1. The provider that made the record's request, if that is known. It is only under
//     "lockspan go", whose patch has the SDK announce every provider that the program makes.
//  2. The default provider, which is the one given by an option or else the global one
//     (default.go). For a program that has none, lockspan's own SDK may be the global one.
//  3. The oldest provider that was announced and is still open.
//  4. lockspan's own SDK as a standby, if the program has never made a provider (own.go).
//
// The sinks run on their own goroutines. The processors, and the announcements, run on the
// program's goroutines inside guest sections. A provider of the program's is called through
// [runtimelink.AsHost]. This package links no exporter: a [Builder] brings those.
package providers

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"

	"go.opentelemetry.io/otel/metric"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/exporters/internal/fields"
	"github.com/lockspan/lockspan/exporters/internal/spans"
	"github.com/lockspan/lockspan/internal/built"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// LossFunc counts spans or exports that did not arrive. It must not block.
type LossFunc func(reason string, count int64, cause error)

// Config is what a [Registry] is given.
type Config struct {
	TracerProvider oteltrace.TracerProvider // from an option, or nil
	MeterProvider  metric.MeterProvider     // from an option, or nil
	SDK            Builder

	// Automatic means that the program never called Start. Its providers are then neither
	// probed with a span nor flushed, and it gets no advice about when to call Start.
	Automatic bool

	Notice func(text string) // logs a probable mistake in the set-up
	OnLoss LossFunc
}

// Registry is the providers that one pipeline uses.
type Registry struct {
	config   Config
	followed followed
	spans    *spans.Sink // set by SpanSink, before Start

	// mu is held while the default provider changes. Readers only load it.
	mu        sync.Mutex
	running   bool                            // from Start to Release
	byDefault atomic.Pointer[defaultProvider] // nil before Start

	own          atomic.Pointer[SDK] // nil unless one has been built
	standbyAsked atomic.Bool         // a span has needed the standby

	spansCameLate atomic.Bool // after the default provider was shut down
}

// New builds lockspan's own SDK, if that is due at the start. It changes nothing that the
// program can see, so a pipeline that fails to start need only shut down [Registry.Own].
func New(ctx context.Context, config Config) *Registry {
	r := &Registry{config: config}
	fields.SetProgram(fields.Program{Untouched: config.Automatic, HasProvider: r.followed.anyAnnounced})
	if r.buildsAtStart() {
		r.buildOwn(ctx)
	}
	return r
}

// Start makes lockspan's own SDK global, unless it is a standby, and begins to follow providers.
func (r *Registry) Start() {
	if own := r.Own(); own != nil && !r.config.SDK.Standby {
		r.logNotices(own)
		own.MakeGlobal()
	}

	runtimelink.Enter()
	defer runtimelink.Leave()
	r.mu.Lock()
	defer r.mu.Unlock()
	r.running = true
	built.Drained.Set(r.spans.Flush)
	if r.usesGlobal() {
		built.Watch(&r.followed)
	}
	r.byDefault.Store(r.adopt(r.givenOrGlobal()))
}

// Release stops following providers, and flushes those of a program that called Start.
func (r *Registry) Release(ctx context.Context) error {
	r.mu.Lock()
	r.running = false
	built.Drained.Set(nil)
	r.mu.Unlock()
	announced := r.followed.removeAll()
	if r.config.Automatic {
		return nil
	}

	var errs []error
	if r.spansCameLate.Load() {
		errs = append(errs, errShutDownFirst)
	}
	for _, provider := range announced {
		errs = append(errs, flush(ctx, provider))
	}
	if d := r.byDefault.Load(); d.exports && !d.own {
		errs = append(errs, flush(ctx, d.provider, d.host))
	}
	return errors.Join(errs...)
}

var errShutDownFirst = errors.New(
	"spans were lost because the tracer provider was shut down first: call Shutdown before the provider's")

// flush flushes the first of the candidates that can be. A wrapper often cannot.
func flush(ctx context.Context, candidates ...oteltrace.TracerProvider) error {
	for _, candidate := range candidates {
		if provider, ok := candidate.(interface{ ForceFlush(context.Context) error }); ok {
			return provider.ForceFlush(ctx)
		}
	}
	return nil
}
