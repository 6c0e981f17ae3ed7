package exporters

import (
	"context"
	"os"
	"strings"
	"sync/atomic"

	"go.opentelemetry.io/contrib/exporters/autoexport"
	"go.opentelemetry.io/otel/exporters/otlp/otlpmetric/otlpmetricgrpc"
	"go.opentelemetry.io/otel/exporters/otlp/otlpmetric/otlpmetrichttp"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	"go.opentelemetry.io/otel/sdk/resource"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// newMeterProvider returns nil unless a variable says where metrics should go.
func newMeterProvider(ctx context.Context, res *resource.Resource) (*sdkmetric.MeterProvider, error) {
	kind := os.Getenv("OTEL_METRICS_EXPORTER")
	variable, _ := otlpSetting("METRICS", "ENDPOINT")
	if kind == "none" || kind == "" && variable == "" {
		return nil, nil
	}
	var options []autoexport.MetricOption
	if variable == "OTEL_EXPORTER_OTLP_ENDPOINT" {
		options = append(options, autoexport.WithFallbackMetricReader(newTentativeReader))
	}
	reader, err := autoexport.NewMetricReader(ctx, options...)
	if err != nil {
		return nil, exporterError("OTEL_METRICS_EXPORTER", err, "otlp", "prometheus", "console", "none")
	}
	return sdkmetric.NewMeterProvider(sdkmetric.WithResource(res), sdkmetric.WithReader(reader)), nil
}

// newTentativeReader is for metrics that nobody asked for by name, and that go
// to the general endpoint by default.
func newTentativeReader(ctx context.Context) (sdkmetric.Reader, error) {
	var exporter sdkmetric.Exporter
	var err error
	if _, protocol := otlpSetting("METRICS", "PROTOCOL"); protocol == "grpc" {
		exporter, err = otlpmetricgrpc.New(ctx)
	} else {
		exporter, err = otlpmetrichttp.New(ctx)
	}
	if err != nil {
		return nil, err
	}
	return sdkmetric.NewPeriodicReader(&tentativeExporter{Exporter: exporter, explain: explainer("METRICS")}), nil
}

// tentativeExporter stops quietly at an endpoint that takes only traces, as
// Jaeger's does.
type tentativeExporter struct {
	sdkmetric.Exporter
	explain  func(error) error
	refused  atomic.Bool
	accepted atomic.Bool // after which a refusal is an outage, as behind a proxy
}

func (e *tentativeExporter) Export(ctx context.Context, metrics *metricdata.ResourceMetrics) error {
	if e.refused.Load() || len(metrics.ScopeMetrics) == 0 {
		return nil
	}
	err := e.Exporter.Export(ctx, metrics)
	if err == nil {
		e.accepted.Store(true)
		return nil
	}
	// The HTTP exporter gives the status only as text.
	if !e.accepted.Load() && (status.Code(err) == codes.Unimplemented || strings.Contains(err.Error(), "404 Not Found")) {
		e.refused.Store(true)
		return nil
	}
	return e.explain(err)
}
