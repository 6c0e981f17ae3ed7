package providers

import (
	"fmt"

	"go.opentelemetry.io/otel"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/exporters/internal/fields"
	"github.com/lockspan/lockspan/exporters/internal/spans"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// defaultProvider is the tracer provider that an option gave, or else the global one, with
// what has been found out about it. It never changes: a new global provider gets another.
//
// OpenTelemetry does not announce a new global provider, and a timer to look for one would
// keep a deadlocked process alive. So the registry looks whenever there is a record.
type defaultProvider struct {
	provider oteltrace.TracerProvider
	exports  bool       // spans that are made through it would go somewhere
	host     spans.Host // the SDK's provider that it is or wraps, or nil
	follower *follower  // of host, or nil
	own      bool       // host is that of lockspan's own SDK
}

// usesGlobal reports whether no option gave a provider. One that gave the global
// placeholder means whichever is set later.
func (r *Registry) usesGlobal() bool { return IsPlaceholder(r.config.TracerProvider) }

func (r *Registry) givenOrGlobal() oteltrace.TracerProvider {
	if r.usesGlobal() {
		return otel.GetTracerProvider()
	}
	return r.config.TracerProvider
}

// adopt finds out what provider is, and follows the SDK behind it.
func (r *Registry) adopt(provider oteltrace.TracerProvider) *defaultProvider {
	d := &defaultProvider{provider: provider}
	own := r.ownIfGlobal()
	if own == nil && r.usesGlobal() && GlobalTracerProvider.IsFree() {
		return d // nobody has set one, or it is left over from an earlier pipeline
	}

	d.host = r.hostOf(provider)
	switch {
	case d.host != nil:
		d.follower = r.followed.add(d.host)
	case r.followed.anyAnnounced():
		return d // those are followed, and so serve better than one that cannot be
	case !r.followed.everAnnounced():
		r.config.Notice(fmt.Sprintf("the tracer provider is a %T with no SDK provider to be found behind it, "+
			"so a plain Lock cannot find its request: %s", provider, fields.HintForOtherTracer()))
	}
	d.own = own != nil && d.host == own.TracerProvider
	d.exports = !d.own || own.ExportsSpans
	return d
}

// hostOf returns the SDK's provider that provider is or wraps, or nil.
func (r *Registry) hostOf(provider oteltrace.TracerProvider) spans.Host {
	if host, isSDK := provider.(*sdktrace.TracerProvider); isSDK {
		return host
	}
	if r.isOwnGlobal(provider) {
		return r.Own().TracerProvider
	}
	if r.config.Automatic {
		// To see through a wrapper takes a span, which this program must not be shown. The
		// provider inside has been announced in any case.
		return nil
	}
	var host spans.Host
	runtimelink.AsHost(func() { host = spans.HostOf(provider) })
	if r.isOwnGlobal(host) {
		return r.Own().TracerProvider
	}
	return host
}

// DefaultExports reports whether spans that are made through the default provider would go somewhere.
func (r *Registry) DefaultExports() bool {
	d := r.byDefault.Load()
	return d != nil && d.exports
}

// globalWasReplaced reports whether the default provider is out of date.
func (r *Registry) globalWasReplaced() bool {
	d := r.byDefault.Load()
	return d != nil && !Same(d.provider, r.givenOrGlobal())
}

// Refresh makes the global provider the default, if the program has replaced that.
func (r *Registry) Refresh() {
	runtimelink.Enter()
	defer runtimelink.Leave()
	r.mu.Lock()
	defer r.mu.Unlock()
	r.refreshLocked()
}

// tryRefresh is Refresh for the program's goroutines, which must not wait, and for calls
// that a refresh under way has caused.
func (r *Registry) tryRefresh() {
	runtimelink.Enter()
	defer runtimelink.Leave()
	if !r.mu.TryLock() {
		return
	}
	defer r.mu.Unlock()
	r.refreshLocked()
}

func (r *Registry) refreshLocked() {
	if !r.running {
		return
	}
	if own := r.Own(); own != nil && own.MeterProvider != nil && !GlobalMeterProvider.IsFree() {
		r.adviseOnStart("the global meter provider was set after Start: lockspan's metrics, and meters that were " +
			"obtained earlier, still go where the OTEL_* variables say; set it before Start")
	}
	if !r.globalWasReplaced() {
		return
	}
	previous := r.byDefault.Load()
	next := r.adopt(r.givenOrGlobal())
	r.byDefault.Store(next)

	// One that was announced has been followed since it was made, and has missed no request.
	if next.host == nil || next.host == previous.host || next.follower.announced() {
		return
	}
	advice := "the global tracer provider was set after Start, and lock spans now go through it. " +
		"A plain Lock cannot find a request that began before this line"
	if previous.own && previous.exports {
		advice += ", and tracers obtained between the two calls still send where the OTEL_* variables say"
	}
	r.adviseOnStart(advice + ": set the provider before Start")
}

// adviseOnStart says that the program called Start too soon, if it called Start at all.
func (r *Registry) adviseOnStart(advice string) {
	if !r.config.Automatic {
		r.config.Notice(advice)
	}
}

// wasShutDown reports whether the program has shut the provider down, after which that
// discards spans without a word. One that was announced does not count: the SDK's patch
// gave it the last spans first.
func (d *defaultProvider) wasShutDown() bool {
	return d.follower != nil && !d.follower.announced() && d.follower.Stopped()
}
