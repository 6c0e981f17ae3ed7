package pipeline

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"go.opentelemetry.io/otel"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/exporters/internal/globals"
	"github.com/lockspan/lockspan/exporters/internal/hints"
	"github.com/lockspan/lockspan/exporters/internal/spans"
	"github.com/lockspan/lockspan/internal/built"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// tracing keeps up with the provider that lock spans go through. OpenTelemetry
// does not announce a new global one, and a timer to look for it would keep a
// deadlocked process alive, so it is looked for whenever there is a record.
type tracing struct {
	given     oteltrace.TracerProvider // by an option, or nil
	sdk       *SDK                     // or nil
	notice    func(string)
	countLoss func(reason string, count int64, cause error)

	// automatic means that the program never called Start, and gets no advice about that.
	automatic bool

	route     atomic.Pointer[route] // nil before start
	lateSpans atomic.Bool
	announced providers
	standby   standby

	mu        sync.Mutex
	followers map[spans.Host]*spans.Follower // nil before start and after stop
}

// route is the way that spans take through one provider.
type route struct {
	provider oteltrace.TracerProvider
	exports  bool            // spans would go somewhere
	host     spans.Host      // the SDK behind provider, or nil
	follower *spans.Follower // registered with host
	own      bool            // host is the one that Start set up
}

func (t *tracing) provider() oteltrace.TracerProvider {
	if globals.IsPlaceholder(t.given) {
		return otel.GetTracerProvider()
	}
	return t.given
}

func (t *tracing) start() {
	runtimelink.Enter()
	defer runtimelink.Leave()
	t.mu.Lock()
	defer t.mu.Unlock()
	t.followers = make(map[spans.Host]*spans.Follower)
	if t.sdk != nil {
		t.announced.own = t.sdk.Host
	}
	if globals.IsPlaceholder(t.given) {
		built.Watch(&t.announced)
	}
	t.route.Store(t.join(t.provider()))
}

// join begins to follow provider's requests.
func (t *tracing) join(provider oteltrace.TracerProvider) *route {
	r := &route{provider: provider}
	hasOwn := t.sdk != nil && t.sdk.Tracing != nil
	if !hasOwn && globals.IsPlaceholder(t.given) && globals.TracerProvider.IsFree() {
		return r
	}
	r.host = t.hostOf(provider)
	switch {
	case r.host != nil:
		r.follower = t.follow(r.host)
	case t.announced.any():
		return r // those that are followed serve better than one that is not
	case !t.announced.ever():
		t.notice(fmt.Sprintf("the tracer provider is a %T with no SDK provider to be found behind it, "+
			"so a plain Lock cannot find its request: %s", provider, hints.ForOtherTracer()))
	}
	r.own = hasOwn && (t.isOwn(r.host) || t.isOwn(provider))
	r.exports = !r.own || t.sdk.ExportsSpans
	return r
}

// isOwn reports whether provider is the one that lockspan set up at the start.
func (t *tracing) isOwn(provider oteltrace.TracerProvider) bool {
	return t.sdk != nil && t.sdk.Tracing != nil && globals.Same(provider, t.sdk.Tracing)
}

// hostOf returns the SDK behind provider, or nil. To see through a wrapper takes a span, which
// a program that never called Start must not be shown. Its providers announce themselves.
func (t *tracing) hostOf(provider oteltrace.TracerProvider) (host spans.Host) {
	sdk, isSDK := provider.(*sdktrace.TracerProvider)
	switch {
	case isSDK:
		return sdk
	case !t.automatic:
		runtimelink.AsHost(func() { host = spans.HostOf(provider) })
	case t.isOwn(provider):
		return t.sdk.Host
	}
	return host
}

// follow returns host's follower, or nil if it has a member.
func (t *tracing) follow(host spans.Host) *spans.Follower {
	follower := t.followers[host]
	if follower == nil && !t.announced.has(host) {
		follower = new(spans.Follower)
		t.followers[host] = follower
		runtimelink.AsHost(func() { host.RegisterSpanProcessor(follower) })
	}
	return follower
}

func (t *tracing) makesSpans() bool {
	r := t.route.Load()
	return r != nil && r.exports
}

func (t *tracing) outdated() bool {
	r := t.route.Load()
	return r != nil && !globals.Same(r.provider, t.provider())
}

// refresh moves to the global provider, if the service has replaced that.
func (t *tracing) refresh() {
	runtimelink.Enter()
	defer runtimelink.Leave()
	t.mu.Lock()
	defer t.mu.Unlock()
	t.refreshLocked()
}

// tryRefresh is for the service's goroutines, which must not wait, and for
// calls that a refresh under way has caused.
func (t *tracing) tryRefresh() {
	runtimelink.Enter()
	defer runtimelink.Leave()
	if t.mu.TryLock() {
		defer t.mu.Unlock()
		t.refreshLocked()
	}
}

func (t *tracing) refreshLocked() {
	if t.followers == nil {
		return
	}
	if t.sdk != nil && t.sdk.Metering != nil && !globals.MeterProvider.IsFree() {
		t.noticeOfStart("the global meter provider was set after Start: lockspan's metrics, and meters that were obtained earlier, " +
			"still go where the OTEL_* variables say; set it before Start")
	}
	if !t.outdated() {
		return
	}
	previous, r := t.route.Load(), t.join(t.provider())
	t.route.Store(r)
	if r.host == nil || r.host == previous.host || t.announced.has(r.host) {
		return
	}
	text := "the global tracer provider was set after Start, and lock spans now go through it. " +
		"A plain Lock cannot find a request that began before this line"
	if previous.own && t.sdk.ExportsSpans {
		text += ", and tracers obtained between the two calls still send where the OTEL_* variables say"
	}
	t.noticeOfStart(text + ": set the provider before Start")
}

// noticeOfStart is for a call of Start that came too soon, if the program made one.
func (t *tracing) noticeOfStart(text string) {
	if !t.automatic {
		t.notice(text)
	}
}

// stop ends the following. A service that called Start has its providers flushed.
func (t *tracing) stop(ctx context.Context) (err error) {
	if t.lateSpans.Load() {
		err = errors.New("spans were lost because the tracer provider was shut down first: call Shutdown before the provider's")
	}
	t.mu.Lock()
	followers := t.followers
	t.followers = nil
	t.mu.Unlock()
	for host, follower := range followers {
		runtimelink.AsHost(func() { host.UnregisterSpanProcessor(follower) })
	}
	open := t.announced.stop()
	if t.automatic {
		return nil
	}
	for _, host := range open {
		err = errors.Join(err, host.ForceFlush(ctx))
	}
	return errors.Join(err, t.route.Load().flush(ctx))
}

// flush leaves alone a provider that is not the service's.
func (r *route) flush(ctx context.Context) error {
	if r.own || !r.exports {
		return nil
	}
	for _, provider := range []oteltrace.TracerProvider{r.provider, r.host} {
		if p, ok := provider.(interface{ ForceFlush(context.Context) error }); ok {
			return p.ForceFlush(ctx)
		}
	}
	return nil
}
