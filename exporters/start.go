package exporters

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"sync/atomic"

	"go.opentelemetry.io/otel"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters/internal/logs"
	"github.com/lockspan/lockspan/exporters/internal/metrics"
	"github.com/lockspan/lockspan/exporters/internal/page"
	"github.com/lockspan/lockspan/exporters/internal/spans"
	"github.com/lockspan/lockspan/trace"
)

// Pipeline is a running observer and its destinations.
type Pipeline struct {
	observer atomic.Pointer[trace.Observer]
	handler  http.Handler

	sdk       *ownSDK                  // nil if the service has its own
	provider  oteltrace.TracerProvider // whichever makes the spans; nil if none does
	follower  spans.Follower
	lateSpans atomic.Bool

	restoreDetail func()

	shutdownOnce sync.Once
	shutdownErr  error
}

// processorHost is the part of the SDK's provider that following needs.
type processorHost interface {
	RegisterSpanProcessor(sdktrace.SpanProcessor)
	UnregisterSpanProcessor(sdktrace.SpanProcessor)
}

var (
	starting sync.Mutex
	active   bool // from Start to the end of Shutdown
)

// Start begins observing every lock in the process.
//
// Spans go through the provider given to [WithTracerProvider], or else the
// global one if the service has set that. Otherwise Start sets up OpenTelemetry
// from the standard OTEL_* variables and makes that global; it exports only if
// one of them says where to. Start never replaces a provider, propagator or
// error handler that the service has set.
//
// It fails if an option or variable is not valid, or if another Pipeline is
// running, and then has changed nothing. ctx is used only during the call.
func Start(ctx context.Context, options ...Option) (*Pipeline, error) {
	if ctx == nil {
		return nil, errors.New("lockspan: Start needs a context, such as context.Background()")
	}
	c, err := newConfig(options)
	if err != nil {
		return nil, err
	}
	starting.Lock()
	defer starting.Unlock()
	if active {
		return nil, errors.New("lockspan: already started in this process; call Shutdown before another Start")
	}

	p := &Pipeline{provider: c.tracerProvider, restoreDetail: func() {}}
	switch {
	case p.provider != nil:
	case !tracerProviderIsFree():
		p.provider = otel.GetTracerProvider()
	case !sdkDisabled():
		if p.sdk, err = newOwnSDK(ctx, c.meterProvider == nil && meterProviderIsFree(), p.countLoss); err != nil {
			return nil, err
		}
		p.provider = p.sdk.tracing
	}
	if err := p.observe(c); err != nil {
		if p.sdk != nil {
			err = errors.Join(err, p.sdk.shutdown(ctx))
		}
		return nil, err
	}

	if host, ok := p.provider.(processorHost); ok {
		host.RegisterSpanProcessor(&p.follower)
	}
	if p.sdk != nil {
		p.sdk.makeGlobal()
	}
	if c.detail != aqs.DetailDefault {
		previous := aqs.SetDetail(c.detail)
		p.restoreDetail = func() { aqs.SetDetail(previous) }
	}
	active = true
	return p, nil
}

// observe starts the observer with a sink for each destination.
func (p *Pipeline) observe(c *config) error {
	meterProvider := c.meterProvider
	if p.sdk != nil && p.sdk.metering != nil {
		meterProvider = p.sdk.metering
	} else if meterProvider == nil {
		meterProvider = otel.GetMeterProvider()
	}
	metricSink, err := metrics.Sink(meterProvider)
	if err != nil {
		return fmt.Errorf("lockspan: creating metrics: %w", err)
	}
	log, live := logs.New(c.newLogger(), c.warnWait, p.notices(c)), page.New(c.jaegerURL)
	sinks := append([]trace.Sink{log.Sink(), metricSink, live.Sink()}, c.sinks...)
	if p.provider != nil && (p.sdk == nil || p.sdk.delivery != nil) {
		sinks = append(sinks, p.spanSink(c))
	}

	observer, err := trace.Start(trace.Config{
		MinWait: min(c.minWait, c.warnWait), SlowWait: c.warnWait, StallAfter: c.stallAfter,
		MaxPerTrace: c.maxPerTrace, RateLimit: c.rateLimit, Events: log.WantsEvents,
	}, sinks...)
	if err != nil {
		return err
	}
	p.observer.Store(observer)
	p.handler = live.Handler(observer.Contended)
	return nil
}

// spanSink notes spans that went to a provider that had been shut down, which
// discards them without a word.
func (p *Pipeline) spanSink(c *config) trace.Sink {
	sink := spans.Sink(p.provider, c.minWait)
	return trace.Sink{Wants: sink.Wants, Handle: func(r trace.Record) {
		sink.Handle(r)
		if p.follower.Stopped() {
			p.lateSpans.Store(true)
		}
	}}
}

// notices returns what is probably a mistake, but no reason to refuse to start.
func (p *Pipeline) notices(c *config) (notices []string) {
	for _, name := range c.unknownVariables() {
		notices = append(notices, fmt.Sprintf("%q is not one of lockspan's variables, and is ignored", name))
	}
	if _, ok := p.provider.(processorHost); !ok && p.provider != nil {
		notices = append(notices, fmt.Sprintf("the tracer provider is a %T and not the SDK's, so a plain Lock cannot find its request: "+
			"give the SDK's to WithTracerProvider, or use LockContext or trace.Bind", p.provider))
	}
	return notices
}

func (p *Pipeline) countLoss(reason string, count int64, cause error) {
	if observer := p.observer.Load(); observer != nil {
		observer.CountLoss(reason, count, cause)
	}
}

// Handler serves the live page, under any path that it is mounted at, and its
// data as JSON when the query has format=json.
//
// The page shows stacks and trace ids, so it belongs on a private port. It is
// never mounted for you.
func (p *Pipeline) Handler() http.Handler { return p.handler }
