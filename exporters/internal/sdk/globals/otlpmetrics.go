package globals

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

	"github.com/lockspan/lockspan/exporters/internal/sdk"
)

// metricExporter is OpenTelemetry's exporter for OTLP, with its failures explained.
//
// One for metrics that nobody asked for by name is tentative: it stops quietly if the endpoint
// takes only traces, as Jaeger's does. After its first success it is tentative no longer, since a
// refusal is then an outage, as behind a proxy.
type metricExporter struct {
	sdkmetric.Exporter
	explain    func(error) error
	disconnect func()
	tentative  atomic.Bool
	stopped    atomic.Bool // it was refused while tentative
}

// newMetricExporter connects to d. Call it inside [sdk.Env.Apply]: the exporter reads the
// headers and the compression itself.
func newMetricExporter(ctx context.Context, d *sdk.Destination, tentative bool) (sdkmetric.Exporter, error) {
	e := &metricExporter{explain: d.Explain, disconnect: func() {}}
	e.tentative.Store(tentative)
	var err error
	address, isGRPC := d.Address()
	if isGRPC {
		dial := d.DialOptions("OTel Go OTLP over gRPC metrics exporter/" + otlpmetricgrpc.Version())
		e.Exporter, err = otlpmetricgrpc.New(ctx,
			otlpmetricgrpc.WithEndpoint(address),
			otlpmetricgrpc.WithTLSCredentials(d.Credentials()),
			otlpmetricgrpc.WithDialOption(dial...))
		return e, err
	}
	client := d.Client()
	e.disconnect = client.CloseIdleConnections
	e.Exporter, err = otlpmetrichttp.New(ctx,
		otlpmetrichttp.WithEndpointURL(address),
		otlpmetrichttp.WithTLSClientConfig(nil), // the client has it, and this undoes the reading of the variables
		otlpmetrichttp.WithHTTPClient(client))
	return e, err
}

func (e *metricExporter) Export(ctx context.Context, metrics *metricdata.ResourceMetrics) error {
	if e.stopped.Load() {
		return nil
	}
	if e.tentative.Load() && len(metrics.ScopeMetrics) == 0 {
		return nil
	}
	ctx, rejection := sdk.CatchRejection(ctx)
	err := e.Exporter.Export(ctx, metrics)
	if err != nil && e.tentative.Load() && takesNoMetrics(err) {
		e.stopped.Store(true)
		return nil
	}
	if err != nil {
		return e.explain(err)
	}
	e.tentative.Store(false)
	if rejection.Count > 0 {
		return e.explain(fmt.Errorf("OTLP partial success: %s (%d data points rejected)", rejection.Reason, rejection.Count))
	}
	return nil
}

// takesNoMetrics reports whether err says that the endpoint has no such service. The
// exporter for HTTP gives the status only as text.
func takesNoMetrics(err error) bool {
	return status.Code(err) == codes.Unimplemented || strings.Contains(err.Error(), "404 Not Found")
}

func (e *metricExporter) Shutdown(ctx context.Context) error {
	defer e.disconnect()
	return e.Exporter.Shutdown(ctx)
}
