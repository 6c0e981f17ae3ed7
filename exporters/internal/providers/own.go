package providers

import (
	"context"
	"errors"
	"slices"
	"sync"

	"go.opentelemetry.io/otel/metric"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/built"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Builder says how a registry gets an SDK of lockspan's own. The zero Builder gives it none.
// Whoever names a function to build one is the one who links its exporters.
type Builder struct {
	// Build may return nil for a standby.
	Build func(context.Context, Needs) *SDK

	// Standby is for a program that may yet make a provider. The SDK is then never made global,
	// and gets spans only until the program has made one. It is built for the first span that
	// needs it, so a program that does make one pays for no second exporter.
	//
	// Any other SDK is built at the start, if the program has no tracer provider by then.
	Standby bool

	// CannotWait reports whether a standby has to be built at the start even so.
	CannotWait func() bool
}

// Needs is what a registry asks of an SDK.
type Needs struct {
	Metrics bool // the program has no meter provider either
	OnLoss  LossFunc

	// OnNewProvider is to be called on seeing that the global tracer provider has
	// been replaced, before starting a span with it.
	OnNewProvider func()
}

// SDK is OpenTelemetry as lockspan has set it up.
type SDK struct {
	Exports []Export
	Notices []string // about variables that could not be used

	TracerProvider *sdktrace.TracerProvider // nil if there is none
	ExportsSpans   bool

	MeterProvider   metric.MeterProvider // nil if metrics go nowhere
	MetricsRecorded func()               // tells it that there is news of locks to export

	// A standby has neither of these.
	MakeGlobal func()
	Global     oteltrace.TracerProvider // what that leaves in the global: TracerProvider, a wrapper, or nil
}

// Export is the way of spans or metrics out of an [SDK].
type Export interface {
	// Pending reports whether Shutdown has anything new to deliver.
	Pending() bool

	// Closing marks the start of a shutdown: from then on, a loss fails it.
	Closing()

	// Shutdown returns nil only if all has been delivered.
	Shutdown(context.Context) error
}

// Pending reports whether Shutdown has anything new to deliver.
func (s *SDK) Pending() bool { return slices.ContainsFunc(s.Exports, Export.Pending) }

// Closing marks the start of a shutdown: from now on, a loss fails it.
func (s *SDK) Closing() {
	for _, export := range s.Exports {
		export.Closing()
	}
}

// Shutdown finishes all exports at once, so that a collector that is down costs one timeout,
// and costs the others nothing. The provider would take them in turn, and stop once ctx is done.
func (s *SDK) Shutdown(ctx context.Context) error {
	errs := make([]error, len(s.Exports))
	var finished sync.WaitGroup
	for i, export := range s.Exports {
		finished.Add(1)
		go func() {
			defer finished.Done()
			errs[i] = export.Shutdown(ctx)
		}()
	}
	finished.Wait()
	if s.TracerProvider != nil {
		_ = s.TracerProvider.Shutdown(context.WithoutCancel(ctx)) // it could only repeat one of errs
	}
	return errors.Join(errs...)
}

// Own returns lockspan's own SDK, or nil if none has been built.
func (r *Registry) Own() *SDK { return r.own.Load() }

// MayHaveOwn reports whether there is such an SDK, or the next span may bring one about.
func (r *Registry) MayHaveOwn() bool {
	return r.standbyMayExport() || r.Own() != nil
}

// ownIfGlobal returns lockspan's own SDK if that has set the global tracer provider, or else nil.
func (r *Registry) ownIfGlobal() *SDK {
	if own := r.Own(); own != nil && own.Global != nil {
		return own
	}
	return nil
}

// isOwnGlobal reports whether provider is the one that lockspan's own SDK made global.
func (r *Registry) isOwnGlobal(provider oteltrace.TracerProvider) bool {
	own := r.ownIfGlobal()
	return own != nil && Same(provider, own.Global)
}

func (r *Registry) buildsAtStart() bool {
	builder := r.config.SDK
	switch {
	case builder.Build == nil:
		return false
	case builder.Standby:
		return builder.CannotWait()
	default:
		return r.config.TracerProvider == nil && GlobalTracerProvider.IsFree()
	}
}

// buildOwn is a guest section, so that the SDK's goroutines are lockspan's whoever asked for it.
func (r *Registry) buildOwn(ctx context.Context) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	needs := Needs{
		Metrics:       r.config.MeterProvider == nil && GlobalMeterProvider.IsFree(),
		OnLoss:        r.config.OnLoss,
		OnNewProvider: r.tryRefresh,
	}
	built.Unannounced(func() { r.own.Store(r.config.SDK.Build(ctx, needs)) })
}

func (r *Registry) logNotices(own *SDK) {
	for _, text := range own.Notices {
		r.config.Notice(text)
	}
}

// standbyMayExport is false for good once the program has made a provider: when it shuts
// that down, it wants no more spans.
func (r *Registry) standbyMayExport() bool {
	if !r.config.SDK.Standby || r.followed.everAnnounced() {
		return false
	}
	if !r.standbyAsked.Load() {
		return true
	}
	own := r.Own()
	return own != nil && own.ExportsSpans
}

// standby returns the standby's provider, or nil. It is for the span sink, under its mutex.
func (r *Registry) standby() *sdktrace.TracerProvider {
	if r.standbyMayExport() && !r.standbyAsked.Load() {
		r.startStandby()
	}
	if !r.standbyMayExport() {
		return nil
	}
	return r.Own().TracerProvider
}

// startStandby logs the standby's notices only now, even if it was built earlier. Until a span
// needed it, the variables might have been meant for a provider of the program's.
func (r *Registry) startStandby() {
	defer r.standbyAsked.Store(true) // even after a panic
	if r.Own() == nil {
		r.buildOwn(context.Background())
	}
	if own := r.Own(); own != nil {
		r.logNotices(own)
	}
}
