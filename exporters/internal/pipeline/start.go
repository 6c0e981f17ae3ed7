// Package pipeline joins the observer to its destinations. It is all of package
// lite, and all of package exporters but the OpenTelemetry SDK that it sets up.
package pipeline

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/otel"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters/internal/globals"
	"github.com/lockspan/lockspan/exporters/internal/hints"
	"github.com/lockspan/lockspan/exporters/internal/logs"
	"github.com/lockspan/lockspan/exporters/internal/metrics"
	"github.com/lockspan/lockspan/exporters/internal/page"
	"github.com/lockspan/lockspan/exporters/internal/settings"
	"github.com/lockspan/lockspan/internal/built"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace"
)

// Pipeline is a running observer and its destinations.
type Pipeline struct {
	observer atomic.Pointer[trace.Observer]
	handler  http.Handler
	sdk      *SDK // nil if none was set up
	tracing  *tracing
	log      *logs.Writer
	ends     ends

	successWait, failureWait time.Duration

	restoreDetail func()

	shutdownOnce sync.Once
	shutdownErr  error
}

type config struct {
	*settings.Config
	newStandby func(context.Context, Needs) *SDK
	automatic  bool
}

var (
	starting sync.Mutex
	active   bool // from Start to the end of Shutdown
)

// Start begins observing. It calls newSDK, unless that is nil, if the service
// has no tracer provider.
func Start[O settings.Option](ctx context.Context, newSDK func(context.Context, Needs) *SDK, options []O) (*Pipeline, error) {
	if ctx == nil {
		return nil, errors.New("lockspan: Start needs a context, such as context.Background()")
	}
	c, err := settings.Read(settings.Options(options)...)
	if err != nil {
		return nil, err
	}
	return start(ctx, newSDK, &config{Config: c})
}

func start(ctx context.Context, newSDK func(context.Context, Needs) *SDK, c *config) (*Pipeline, error) {
	built.Yield.Call()
	starting.Lock()
	defer starting.Unlock()
	if active {
		return nil, errors.New("lockspan: already started in this process; call Shutdown before another Start")
	}

	log := logs.New(c.logOutput(), logs.Config{MinWait: c.MinWait, WarnWait: c.WarnWait, Quiet: !c.RateLimitSet})
	p := &Pipeline{log: log, successWait: c.SuccessExitWait, failureWait: c.FailureExitWait, restoreDetail: func() {}}
	p.tracing = &tracing{given: c.TracerProvider, notice: log.Notice, countLoss: p.countLoss, automatic: c.automatic}
	hints.SetProgram(hints.Program{Untouched: c.automatic, HasProvider: p.tracing.announced.any})
	if c.newStandby != nil {
		p.tracing.standby.build = func() *SDK { return c.newStandby(ctx, Needs{OnLoss: p.countLoss}) }
	}
	if newSDK != nil && c.TracerProvider == nil && globals.TracerProvider.IsFree() {
		p.sdk = buildSDK(ctx, newSDK, Needs{
			Metrics: c.MeterProvider == nil && globals.MeterProvider.IsFree(),
			OnLoss:  p.countLoss, OnNewProvider: p.tracing.tryRefresh,
		})
		p.tracing.sdk = p.sdk
	}
	if err := p.observe(c); err != nil {
		if p.sdk != nil {
			err = errors.Join(err, p.sdk.Shutdown(ctx))
		}
		return nil, err
	}

	for _, name := range settings.UnknownVariables() {
		log.Notice(fmt.Sprintf("%q is not one of lockspan's variables, and is ignored", name))
	}
	if p.sdk != nil {
		for _, text := range p.sdk.Notices {
			log.Notice(text)
		}
		p.sdk.MakeGlobal()
	}
	p.tracing.start()
	if c.Detail != aqs.DetailDefault {
		previous := aqs.SetDetail(c.Detail)
		p.restoreDetail = func() { aqs.SetDetail(previous) }
	}
	active = true
	current.Store(p)
	return p, nil
}

// buildSDK makes the SDK's goroutines lockspan's own, whoever asked for it.
func buildSDK(ctx context.Context, newSDK func(context.Context, Needs) *SDK, needs Needs) *SDK {
	runtimelink.Enter()
	defer runtimelink.Leave()
	return newSDK(ctx, needs)
}

// observe starts the observer with a sink for each destination.
func (p *Pipeline) observe(c *config) error {
	meterProvider := c.MeterProvider
	own := p.sdk != nil && p.sdk.Metering != nil
	if own {
		meterProvider = p.sdk.Metering
	} else if meterProvider == nil {
		meterProvider = otel.GetMeterProvider()
	}
	metricSink, err := metrics.Sink(meterProvider)
	if err != nil {
		return fmt.Errorf("lockspan: creating metrics: %w", err)
	}
	if own {
		handle := metricSink.Handle
		metricSink.Handle = func(r trace.Record) {
			handle(r)
			if len(r.(*trace.Totals).Locks) > 0 {
				p.sdk.Recorded()
			}
		}
	} else {
		metricSink.Handle = built.AsHost(metricSink.Handle)
	}
	live := page.New(c.JaegerURL)
	sinks := []trace.Sink{
		withEnd(p.tracing.sink(c.MinWait), &p.ends.spans), // first, for built.Drain
		withEnd(p.log.Sink(), &p.ends.log),
		withEnd(metricSink, &p.ends.metrics),
		live.Sink(),
	}
	for _, sink := range c.Sinks {
		sink.Handle = built.AsHost(sink.Handle)
		sinks = append(sinks, sink)
	}

	runtimelink.Enter()
	defer runtimelink.Leave()
	if err := callsite.SetWrappers(c.Wrappers); err != nil {
		return fmt.Errorf("lockspan: %w", err)
	}
	observer, err := trace.Start(trace.Config{
		MinWait: min(c.MinWait, c.WarnWait), SlowWait: c.WarnWait, StallAfter: c.StallAfter,
		MaxPerTrace: c.MaxPerTrace, RateLimit: c.RateLimit, Events: p.log.Events(),
		// The page shows only a few waits in any case, and the metrics have them all.
		Missed: func(sampled, slow bool) bool {
			return c.SinksTakeWaits || p.log.Misses(slow) || sampled && p.tracing.makesSpans()
		},
	}, sinks...)
	if err != nil {
		return errors.Join(err, callsite.SetWrappers(nil))
	}
	p.observer.Store(observer)
	p.handler = live.Handler(observer.Contended)
	return nil
}

func (p *Pipeline) countLoss(reason string, count int64, cause error) {
	if observer := p.observer.Load(); observer != nil {
		observer.CountLoss(reason, count, cause)
	}
}

// Handler serves the live page.
func (p *Pipeline) Handler() http.Handler { return p.handler }
