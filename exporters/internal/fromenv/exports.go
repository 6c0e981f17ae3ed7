// Package fromenv builds, from the OTEL_* variables, what a tracer provider needs in
// order to export. It links nothing for metrics or propagation.
package fromenv

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.opentelemetry.io/otel/exporters/stdout/stdouttrace"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"

	"github.com/lockspan/lockspan/exporters/internal/hints"
	"github.com/lockspan/lockspan/exporters/internal/otelenv"
	"github.com/lockspan/lockspan/exporters/internal/otlp"
	"github.com/lockspan/lockspan/exporters/internal/spans"
	"github.com/lockspan/lockspan/exporters/internal/stdio"
)

// Defaults that differ from the SDK's. One wait is several spans, and a stall
// should be seen while it lasts.
const (
	defaultSpanQueue  = 8192
	defaultBatchDelay = time.Second
)

// Exports is where one signal goes.
type Exports struct {
	Named []string          // by its variable
	OTLP  *otlp.Destination // or nil
}

// Choose chooses nothing unless a variable says where the signal should go.
func Choose(env *otelenv.Env, variable string, signal otelenv.Signal, path string, others ...string) Exports {
	known := append([]string{"otlp"}, others...)
	e := Exports{Named: env.Choices(variable, func(name string) bool { return slices.Contains(known, name) },
		"one or more of "+strings.Join(known, ", ")+", or none"+hints.InSource("; for any other, give Start a provider of your own"))}
	if _, endpoint := signal.Typed("ENDPOINT"); e.Has("otlp") || len(e.Named) == 0 && endpoint != "" {
		e.OTLP = otlp.Find(signal, path)
	}
	return e
}

// ChooseForSpans is Choose for that signal.
func ChooseForSpans(env *otelenv.Env) Exports {
	return Choose(env, "OTEL_TRACES_EXPORTER", env.Traces(), "v1/traces", "console")
}

// Has reports whether the variable names an exporter.
func (e Exports) Has(name string) bool { return slices.Contains(e.Named, name) }

// IsOff reports whether the signal goes nowhere.
func (e Exports) IsOff() bool { return e.OTLP == nil && !e.Has("console") && !e.Has("prometheus") }

// Isolate calls [otlp.Destination.Isolate], if there is a destination.
func (e Exports) Isolate() {
	if e.OTLP != nil {
		e.OTLP.Isolate()
	}
}

// Started reports whether an exporter could be created, and notes why if not.
func Started(env *otelenv.Env, export string, err error) bool {
	if err != nil {
		env.Notice(fmt.Sprintf("the export of %s could not start, and is off: %v", export, err))
	}
	return err == nil
}

// Deliveries has one for each place that spans go to.
type Deliveries []*spans.Delivery

// NewDeliveries must be called inside [otelenv.Env.Apply].
func NewDeliveries(ctx context.Context, env *otelenv.Env, to Exports, onLoss func(string, int64, error)) (deliveries Deliveries) {
	config := spans.DeliveryConfig{QueueSize: defaultSpanQueue, OnLoss: onLoss}
	if n, err := strconv.Atoi(env.Get("OTEL_BSP_MAX_QUEUE_SIZE")); err == nil {
		config.QueueSize = n
	}
	if n, err := strconv.Atoi(env.Get("OTEL_BSP_MAX_EXPORT_BATCH_SIZE")); err == nil {
		// The SDK would hold it to its own default queue, which is shorter.
		config.Batch = append(config.Batch, sdktrace.WithMaxExportBatchSize(min(n, config.QueueSize)))
	}
	if env.Get("OTEL_BSP_SCHEDULE_DELAY") == "" {
		config.Batch = append(config.Batch, sdktrace.WithBatchTimeout(defaultBatchDelay))
	}
	if to.OTLP != nil {
		if exporter, err := to.OTLP.SpanExporter(ctx); Started(env, "spans over OTLP", err) {
			config.Explain = to.OTLP.Explain
			deliveries = append(deliveries, spans.NewDelivery(exporter, config))
		}
	}
	if to.Has("console") {
		if exporter, err := stdouttrace.New(stdouttrace.WithWriter(stdio.For(os.Stdout))); Started(env, "spans to the console", err) {
			config.Explain = func(err error) error { return err }
			deliveries = append(deliveries, spans.NewDelivery(exporter, config))
		}
	}
	return deliveries
}

// Options gives a provider the deliveries.
func (all Deliveries) Options() (options []sdktrace.TracerProviderOption) {
	for _, d := range all {
		options = append(options, sdktrace.WithSpanProcessor(d))
	}
	return options
}

// Pending reports whether a span has yet to be exported.
func (all Deliveries) Pending() bool { return slices.ContainsFunc(all, (*spans.Delivery).Pending) }

// Closing marks the start of a shutdown.
func (all Deliveries) Closing() {
	for _, d := range all {
		d.Closing()
	}
}

// Shutdown does all exports at once, so that a collector that is down costs one
// timeout, and costs the others nothing. A provider would skip them once ctx is done.
func (all Deliveries) Shutdown(ctx context.Context) (err error) {
	results := make(chan error)
	for _, d := range all {
		go func() { results <- d.Shutdown(ctx) }()
	}
	for range all {
		err = errors.Join(err, <-results)
	}
	return err
}
