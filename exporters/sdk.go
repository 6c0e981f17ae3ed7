package exporters

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"go.opentelemetry.io/contrib/exporters/autoexport"
	"go.opentelemetry.io/contrib/propagators/autoprop"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/resource"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"

	"github.com/lockspan/lockspan/exporters/internal/spans"
)

// Defaults that differ from the SDK's. One wait is up to six spans, and a stall
// should be seen while it lasts.
const (
	defaultSpanQueue  = 8192
	defaultBatchDelay = time.Second
)

// ownSDK is the OpenTelemetry set-up for a service that has none.
type ownSDK struct {
	tracing  *sdktrace.TracerProvider
	delivery *spans.Delivery          // nil if spans go nowhere
	metering *sdkmetric.MeterProvider // nil if metrics go nowhere
}

func sdkDisabled() bool {
	_, value := otelVariable("OTEL_SDK_DISABLED")
	return strings.EqualFold(value, "true")
}

func newOwnSDK(ctx context.Context, withMetrics bool, onLoss func(string, int64, error)) (*ownSDK, error) {
	if err := checkOTelVariables(); err != nil {
		return nil, err
	}
	res, err := newResource(ctx)
	if err != nil {
		return nil, err
	}
	s := new(ownSDK)
	options := []sdktrace.TracerProviderOption{sdktrace.WithResource(res), sdktrace.WithIDGenerator(spans.IDs{})}
	if s.delivery, err = newDelivery(ctx, onLoss); err != nil {
		return nil, err
	} else if s.delivery != nil {
		options = append(options, sdktrace.WithSpanProcessor(s.delivery))
	}
	// Even with nowhere to send spans, a provider gives log lines their trace ids.
	s.tracing = sdktrace.NewTracerProvider(options...)
	if withMetrics {
		if s.metering, err = newMeterProvider(ctx, res); err != nil {
			return nil, errors.Join(err, s.shutdown(ctx))
		}
	}
	return s, nil
}

// newResource has only the SDK's own schema URL, so it cannot conflict with the
// version of the SDK that the service builds with. All its values are strings.
func newResource(ctx context.Context) (*resource.Resource, error) {
	res, err := resource.New(ctx,
		resource.WithAttributes(attribute.String("service.name", filepath.Base(os.Args[0]))),
		resource.WithTelemetrySDK(), resource.WithHost(), resource.WithFromEnv())
	if err != nil {
		return nil, fmt.Errorf("lockspan: describing the service from OTEL_SERVICE_NAME and OTEL_RESOURCE_ATTRIBUTES: %w", err)
	}
	attributes := spans.Repair(res.Attributes())
	for i, a := range attributes {
		attributes[i] = a.Key.String(tidy(a.Value.AsString()))
	}
	return resource.NewWithAttributes(res.SchemaURL(), attributes...), nil
}

// newDelivery returns nil unless a variable says where spans should go.
func newDelivery(ctx context.Context, onLoss func(string, int64, error)) (*spans.Delivery, error) {
	kind := os.Getenv("OTEL_TRACES_EXPORTER")
	if _, endpoint := otlpSetting("TRACES", "ENDPOINT"); kind == "none" || kind == "" && endpoint == "" {
		return nil, nil
	}
	exporter, err := autoexport.NewSpanExporter(ctx)
	if err != nil {
		return nil, exporterError("OTEL_TRACES_EXPORTER", err, "otlp", "console", "none")
	}
	config := spans.DeliveryConfig{QueueSize: defaultSpanQueue, Explain: explainer("TRACES"), OnLoss: onLoss}
	if n, err := strconv.Atoi(os.Getenv("OTEL_BSP_MAX_QUEUE_SIZE")); err == nil {
		config.QueueSize = n
	}
	if n, err := strconv.Atoi(os.Getenv("OTEL_BSP_MAX_EXPORT_BATCH_SIZE")); err == nil {
		// The SDK would hold it to its own default queue, which is shorter.
		config.Batch = append(config.Batch, sdktrace.WithMaxExportBatchSize(min(n, config.QueueSize)))
	}
	if os.Getenv("OTEL_BSP_SCHEDULE_DELAY") == "" {
		config.Batch = append(config.Batch, sdktrace.WithBatchTimeout(defaultBatchDelay))
	}
	return spans.NewDelivery(exporter, config), nil
}

// exporterError blames the variable only if it names none of the usual exporters.
// It cannot be checked beforehand, because a service may register more.
func exporterError(variable string, err error, usual ...string) error {
	if kind, rule := os.Getenv(variable), exactly(usual...); kind != "" && !rule.valid(kind) {
		return fmt.Errorf("%w: %w", invalid(variable, kind, rule.want), err)
	}
	return fmt.Errorf("lockspan: creating the exporter that %s and OTEL_EXPORTER_* describe: %w", variable, err)
}

// makeGlobal lets instrumentation such as otelhttp find s. It replaces nothing
// that the service has set.
func (s *ownSDK) makeGlobal() {
	ourTracerProvider = s.tracing
	otel.SetTracerProvider(s.tracing)
	if s.metering != nil {
		ourMeterProvider = s.metering
		otel.SetMeterProvider(s.metering)
	}
	if propagatorIsFree() {
		ourPropagator = &ownedPropagator{autoprop.NewTextMapPropagator()}
		otel.SetTextMapPropagator(ourPropagator)
	}
}

// shutdown does both signals at once, so that a collector that is down costs
// one timeout and not two.
func (s *ownSDK) shutdown(ctx context.Context) error {
	metrics := make(chan error, 1)
	go func() {
		defer close(metrics)
		if s.metering == nil {
			return
		}
		if err := s.metering.Shutdown(ctx); err != nil {
			metrics <- fmt.Errorf("metrics were not delivered: %w", explainer("METRICS")(err))
		}
	}()
	var err error
	if s.delivery != nil {
		err = s.delivery.Shutdown(ctx) // a provider would skip it once ctx is done
	}
	// All that the provider could add is that it repeated the delivery's error.
	_ = s.tracing.Shutdown(context.WithoutCancel(ctx))
	return errors.Join(err, <-metrics)
}
