// Package pipeline joins the observer to its destinations: spans, the log, metrics and the live page.
//
// There is one way to start, [Start]. Packages exporters and lite call it for the program, and
// package auto calls it under "lockspan go". They differ only in the [Setup] that they pass. There
// is also one way to stop (stop.go).
//
// Start and Shutdown run on their caller's goroutine. They set the process's detail, its list of
// wrappers and the hooks of the patched net/http (requests.go). Each destination has a goroutine of
// its own. This package links no exporter.
package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters/internal/logs"
	"github.com/lockspan/lockspan/exporters/internal/page"
	"github.com/lockspan/lockspan/exporters/internal/providers"
	"github.com/lockspan/lockspan/exporters/internal/settings"
	"github.com/lockspan/lockspan/exporters/internal/spans"
	"github.com/lockspan/lockspan/internal/built"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace"
)

// Setup is what the caller of [Start] decides, as opposed to the user.
type Setup struct {
	// SDK builds OpenTelemetry for a program that has not set it up.
	SDK providers.Builder

	// Automatic means that the program did not ask for this pipeline, so nothing that it can see may
	// change. Nor can it be told of a bad variable: that is logged, and its default applies.
	Automatic bool
}

// Pipeline is a running observer and its destinations.
type Pipeline struct {
	config    *settings.Config
	observer  atomic.Pointer[trace.Observer] // nil until it has started; an export may fail before that
	providers *providers.Registry
	log       *logs.Writer
	handler   http.Handler

	previousDetail aqs.Detail // to go back to, if config has set one

	// Each is closed once its sink has handled the last record.
	spansDone, logDone, metricsDone chan struct{}

	shutdownOnce sync.Once
	shutdownErr  error
}

var (
	starting sync.Mutex               // is held during Start
	current  atomic.Pointer[Pipeline] // from the end of Start to the end of Shutdown
)

// Current returns the pipeline that is running, or nil.
func Current() *Pipeline { return current.Load() }

// Start begins observing. If it fails, it has changed nothing.
func Start(ctx context.Context, setup Setup, options ...settings.Option) (*Pipeline, error) {
	if ctx == nil {
		return nil, errors.New("lockspan: Start needs a context, such as context.Background()")
	}
	config, badSettings := settings.Read(options...)
	if badSettings != nil && !setup.Automatic {
		return nil, badSettings
	}

	built.Yield.Call()
	starting.Lock()
	defer starting.Unlock()
	if Current() != nil {
		return nil, errors.New("lockspan: already started in this process; call Shutdown before another Start")
	}

	p := newPipeline(ctx, setup, config)
	if err := p.startObserver(); err != nil {
		if own := p.providers.Own(); own != nil {
			err = errors.Join(err, own.Shutdown(ctx))
		}
		return nil, err
	}

	// Nothing can fail from here on, so the process may be changed.
	for _, name := range settings.UnknownVariables() {
		p.Notice(fmt.Sprintf("%q is not one of lockspan's variables, and is ignored", name))
	}
	p.providers.Start()
	if config.Detail != aqs.DetailDefault {
		p.previousDetail = aqs.SetDetail(config.Detail)
	}
	if config.Detail != aqs.DetailOff {
		nameRequests()
	}
	if badSettings != nil {
		for _, line := range strings.Split(badSettings.Error(), "\n") {
			p.Notice(strings.TrimPrefix(line, "lockspan: ") + "; it is ignored")
		}
	}
	current.Store(p)
	return p, nil
}

func newPipeline(ctx context.Context, setup Setup, config *settings.Config) *Pipeline {
	p := &Pipeline{
		config:      config,
		spansDone:   make(chan struct{}),
		logDone:     make(chan struct{}),
		metricsDone: make(chan struct{}),
	}
	p.log = logs.New(logOutput(config, setup.Automatic), logs.Config{
		MinWait:     config.MinWait,
		WarnWait:    config.WarnWait,
		SlowRequest: config.SlowRequest,
		LocksOnly:   !runtimelink.Patched,
		Quiet:       !config.RateLimitSet,
	})
	p.providers = providers.New(ctx, providers.Config{
		TracerProvider: config.TracerProvider,
		MeterProvider:  config.MeterProvider,
		SDK:            setup.SDK,
		Automatic:      setup.Automatic,
		Notice:         p.Notice,
		OnLoss:         p.countLoss,
	})
	return p
}

// startObserver gives the observer a sink for each destination.
func (p *Pipeline) startObserver() error {
	config := p.config
	metricSink, err := p.providers.MetricSink()
	if err != nil {
		return fmt.Errorf("lockspan: creating metrics: %w", err)
	}
	live := page.New(page.Config{JaegerURL: config.JaegerURL, SlowRequest: config.SlowRequest})
	spanConfig := spans.Config{MinWait: config.MinWait, Patience: spanPatience(config), OnRequestSpan: live.NoteTrace}
	sinks := []trace.Sink{
		// The span sink must be the first. That is the one which built.Drain waits for.
		closingAfterLast(p.providers.SpanSink(spanConfig), p.spansDone),
		closingAfterLast(p.log.Sink(), p.logDone),
		closingAfterLast(metricSink, p.metricsDone),
		live.Sink(),
	}
	for _, sink := range config.Sinks {
		sink.Handle = built.AsHost(sink.Handle)
		sinks = append(sinks, sink)
	}

	runtimelink.Enter()
	defer runtimelink.Leave()
	if err := callsite.SetWrappers(config.Wrappers); err != nil {
		return fmt.Errorf("lockspan: %w", err)
	}
	observer, err := trace.Start(trace.Config{
		MinWait:     min(config.MinWait, config.WarnWait),
		SlowWait:    config.WarnWait,
		SlowRequest: config.SlowRequest,
		StallAfter:  config.StallAfter,
		MaxPerTrace: config.MaxPerTrace,
		RateLimit:   config.RateLimit,
		Events:      p.log.Events(),
		Missed:      p.wouldMiss,
	}, sinks...)
	if err != nil {
		return errors.Join(err, callsite.SetWrappers(nil))
	}
	p.observer.Store(observer)
	p.handler = live.Handler(observer.Contended)
	return nil
}

// spanPatience returns how long a wait's span may be kept back for its request's record. That
// comes at the latest when the request is found to be stuck.
func spanPatience(config *settings.Config) time.Duration {
	const longest, margin = 30 * time.Second, 2 * time.Second
	if config.SlowRequest == 0 {
		return 0
	}
	return min(cmp.Or(config.StallAfter, longest), longest) + margin
}

// wouldMiss reports whether a destination would have used a record that the rate limit refused.
// The page shows only a few waits in any case, and the metrics count them all.
func (p *Pipeline) wouldMiss(sampled, slow bool) bool {
	if p.config.SinksTakeWaits || p.log.Misses(slow) {
		return true
	}
	return sampled && p.providers.DefaultExports()
}

func (p *Pipeline) countLoss(reason string, count int64, cause error) {
	if observer := p.observer.Load(); observer != nil {
		observer.CountLoss(reason, count, cause)
	}
}

// Handler serves the live page.
func (p *Pipeline) Handler() http.Handler { return p.handler }

// Notice logs a probable mistake in the set-up.
func (p *Pipeline) Notice(text string) { p.log.Notice(text) }

// Inform logs a fact about the set-up.
func (p *Pipeline) Inform(text string) { p.log.Inform(text) }
