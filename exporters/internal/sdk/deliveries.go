package sdk

import (
	"context"
	"os"
	"strconv"
	"time"

	"go.opentelemetry.io/otel/exporters/stdout/stdouttrace"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"

	"github.com/lockspan/lockspan/exporters/internal/providers"
	"github.com/lockspan/lockspan/exporters/internal/spans"
	"github.com/lockspan/lockspan/exporters/internal/stdio"
)

// Defaults that differ from the SDK's. One wait is several spans, and a stall
// should be seen while it lasts.
const (
	defaultSpanQueue  = 8192
	defaultBatchDelay = time.Second
)

// newDeliveries returns a span processor for each place that spans go to. Call it inside [Env.Apply].
func newDeliveries(ctx context.Context, env *Env, to Exporters, onLoss providers.LossFunc) (deliveries []*spans.Delivery) {
	add := func(exporter sdktrace.SpanExporter, explain func(error) error) {
		config := deliveryConfig(env)
		config.OnLoss = onLoss
		config.Explain = explain
		deliveries = append(deliveries, spans.NewDelivery(exporter, config))
	}
	if to.OTLP != nil {
		exporter, err := to.OTLP.newSpanExporter(ctx)
		if env.Started("spans over OTLP", err) {
			add(exporter, to.OTLP.Explain)
		}
	}
	if to.Has("console") {
		exporter, err := stdouttrace.New(stdouttrace.WithWriter(stdio.For(os.Stdout)))
		if env.Started("spans to the console", err) {
			add(exporter, func(err error) error { return err })
		}
	}
	return deliveries
}

// deliveryConfig applies the OTEL_BSP_* variables that the batch processor cannot be left to read.
func deliveryConfig(env *Env) spans.DeliveryConfig {
	config := spans.DeliveryConfig{QueueSize: defaultSpanQueue}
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
	return config
}
