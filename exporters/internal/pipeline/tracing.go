package pipeline

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/otel"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/exporters/internal/globals"
	"github.com/lockspan/lockspan/exporters/internal/hints"
	"github.com/lockspan/lockspan/exporters/internal/spans"
	"github.com/lockspan/lockspan/exporters/internal/vocab"
	"github.com/lockspan/lockspan/internal/built"
	"github.com/lockspan/lockspan/trace"
)

// tracing keeps up with the provider that lock spans go through. OpenTelemetry
// does not announce a new global one, and a timer to look for it would keep a
// deadlocked process alive, so it is looked for whenever there is a record.
type tracing struct {
	given  oteltrace.TracerProvider // by an option, or nil
	sdk    *SDK                     // or nil
	notice func(string)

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
	tracer   oteltrace.Tracer // nil if spans would go nowhere
	host     spans.Host       // the SDK behind provider, or nil
	follower *spans.Follower  // registered with host
	own      bool             // host is the one that Start set up
}

func (t *tracing) provider() oteltrace.TracerProvider {
	if globals.IsPlaceholder(t.given) {
		return otel.GetTracerProvider()
	}
	return t.given
}

func (t *tracing) start() {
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
	if r.host = spans.HostOf(provider); r.host == nil && t.announced.any() {
		return r // those that are followed serve better than one that is not
	} else if r.host == nil {
		t.notice(fmt.Sprintf("the tracer provider is a %T with no SDK provider to be found behind it, so a plain Lock cannot find its request: %s",
			provider, hints.ForOtherTracer()))
	} else if r.follower = t.followers[r.host]; r.follower == nil && !t.announced.has(r.host) {
		r.follower = new(spans.Follower)
		t.followers[r.host] = r.follower
		r.host.RegisterSpanProcessor(r.follower)
	}
	r.own = hasOwn && globals.Same[oteltrace.TracerProvider](r.host, t.sdk.Tracing)
	if !r.own || t.sdk.ExportsSpans {
		r.tracer = provider.Tracer(vocab.Scope)
	}
	return r
}

func (t *tracing) makesSpans() bool {
	r := t.route.Load()
	return r != nil && r.tracer != nil
}

func (t *tracing) outdated() bool {
	r := t.route.Load()
	return r != nil && !globals.Same(r.provider, t.provider())
}

// refresh moves to the global provider, if the service has replaced that.
func (t *tracing) refresh() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.refreshLocked()
}

// tryRefresh is for the service's goroutines, which must not wait, and for
// calls that a refresh under way has caused.
func (t *tracing) tryRefresh() {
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
		t.notice("the global meter provider was set after Start: lockspan's metrics, and meters that were obtained earlier, " +
			"still go where the OTEL_* variables say" + hints.InSource("; set it before Start"))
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
	t.notice(text + hints.InSource(": set the provider before Start"))
}

func (t *tracing) sink(minWait time.Duration) trace.Sink {
	var tracer oteltrace.Tracer // of the record in hand
	sink := spans.Sink(func() oteltrace.Tracer { return tracer }, minWait)
	return trace.Sink{
		Wants: func(record trace.Record) bool {
			if _, ok := record.(*trace.Totals); ok {
				return t.outdated() // these come after waits that are too short for a span
			}
			r := t.route.Load()
			return (r == nil || r.tracer != nil || t.outdated() || t.announced.any() || t.standby.mayExport()) && sink.Wants(record)
		},
		Handle: func(record trace.Record) {
			t.refresh()
			r := t.route.Load()
			if _, totals := record.(*trace.Totals); totals || r == nil {
				return
			}
			if tracer = t.tracerFor(record, r); tracer == nil {
				return
			}
			sink.Handle(record)
			if r.follower != nil && r.follower.Stopped() {
				t.lateSpans.Store(true) // such a provider discards them without a word
			}
		},
	}
}

// tracerFor returns the tracer of the provider that made a record's request. Failing
// that it returns the usual route's, or else the oldest provider's, or else the
// standby's, or else nil.
func (t *tracing) tracerFor(record trace.Record, usual *route) oteltrace.Tracer {
	m := t.announced.of(requestOf(record))
	host := m.host()
	if usual.tracer != nil && (host == nil || host == usual.host) {
		return usual.tracer
	}
	if host == nil {
		m = t.announced.oldest()
		host = m.host()
	}
	if host == nil {
		return t.standbyTracer()
	}
	return host.Tracer(vocab.Scope)
}

// stop ends the following, and flushes a provider that is the service's.
func (t *tracing) stop(ctx context.Context) (err error) {
	if t.lateSpans.Load() {
		err = errors.New("spans were lost because the tracer provider was shut down first: call Shutdown before the provider's")
	}
	t.mu.Lock()
	followers := t.followers
	t.followers = nil
	t.mu.Unlock()
	for host, follower := range followers {
		host.UnregisterSpanProcessor(follower)
	}
	return errors.Join(err, t.announced.stop(ctx), t.route.Load().flush(ctx))
}

// flush leaves alone a provider that is not the service's.
func (r *route) flush(ctx context.Context) error {
	if r.own || r.tracer == nil {
		return nil
	}
	for _, provider := range []oteltrace.TracerProvider{r.provider, r.host} {
		if p, ok := provider.(interface{ ForceFlush(context.Context) error }); ok {
			return p.ForceFlush(ctx)
		}
	}
	return nil
}
