package ownsdk

import (
	"context"
	"fmt"
	"strings"
	"sync/atomic"

	"go.opentelemetry.io/otel/exporters/otlp/otlpmetric/otlpmetricgrpc"
	"go.opentelemetry.io/otel/exporters/otlp/otlpmetric/otlpmetrichttp"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/lockspan/lockspan/exporters/internal/otlp"
)

// newMetricExporter connects to d, and is called as [otlp.Destination.SpanExporter] is.
// A tentative one, for metrics that nobody asked for by name, stops quietly at an
// endpoint that takes only traces, as Jaeger's does.
func newMetricExporter(ctx context.Context, d *otlp.Destination, tentative bool) (sdkmetric.Exporter, error) {
	e := &metricExporter{explain: d.Explain, disconnect: func() {}}
	e.tentative.Store(tentative)
	var err error
	address, isGRPC := d.Address()
	if isGRPC {
		e.Exporter, err = otlpmetricgrpc.New(ctx, otlpmetricgrpc.WithEndpoint(address), otlpmetricgrpc.WithTLSCredentials(d.Credentials()),
			otlpmetricgrpc.WithDialOption(d.DialOptions("OTel Go OTLP over gRPC metrics exporter/"+otlpmetricgrpc.Version())...))
		return e, err
	}
	client := d.Client()
	e.disconnect = client.CloseIdleConnections
	e.Exporter, err = otlpmetrichttp.New(ctx, otlpmetrichttp.WithEndpointURL(address), otlpmetrichttp.WithTLSClientConfig(nil),
		otlpmetrichttp.WithHTTPClient(client))
	return e, err
}

type metricExporter struct {
	sdkmetric.Exporter
	explain    func(error) error
	disconnect func()
	tentative  atomic.Bool // until a success, after which a refusal is an outage, as behind a proxy
	refused    atomic.Bool
}

func (e *metricExporter) Export(ctx context.Context, metrics *metricdata.ResourceMetrics) error {
	if e.refused.Load() || e.tentative.Load() && len(metrics.ScopeMetrics) == 0 {
		return nil
	}
	ctx, rejection := otlp.CatchRejection(ctx)
	err := e.Exporter.Export(ctx, metrics)
	if err == nil {
		e.tentative.Store(false)
		if rejection.Count > 0 {
			return e.explain(fmt.Errorf("OTLP partial success: %s (%d data points rejected)", rejection.Reason, rejection.Count))
		}
		return nil
	}
	// The HTTP exporter gives the status only as text.
	if e.tentative.Load() && (status.Code(err) == codes.Unimplemented || strings.Contains(err.Error(), "404 Not Found")) {
		e.refused.Store(true)
		return nil
	}
	return e.explain(err)
}

func (e *metricExporter) Shutdown(ctx context.Context) error {
	defer e.disconnect()
	return e.Exporter.Shutdown(ctx)
}
