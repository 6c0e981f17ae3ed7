package ownsdk

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"

	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"

	"github.com/lockspan/lockspan/exporters/internal/bulk"
	"github.com/lockspan/lockspan/exporters/internal/vocab"
)

// push is a periodic reader's exporter and producer. It counts how many sets of tallies
// have come how far.
type push struct {
	sdkmetric.Exporter
	histograms             *bulk.Producer
	onLoss                 func(reason string, count int64, cause error)
	added, collected, sent atomic.Int64
	outcome                atomic.Pointer[error] // of the latest export
}

func (p *push) Produce(ctx context.Context) ([]metricdata.ScopeMetrics, error) {
	p.collected.Store(p.added.Load())
	return p.histograms.Produce(ctx)
}

// Export counts a failure as one loss. The reader would give an error to OpenTelemetry's
// handler, which belongs to the service.
func (p *push) Export(ctx context.Context, metrics *metricdata.ResourceMetrics) error {
	collected := p.collected.Load()
	err := p.Exporter.Export(ctx, metrics)
	p.outcome.Store(&err)
	switch {
	case err == nil:
		p.sent.Store(collected)
	case !errors.Is(ctx.Err(), context.Canceled): // a shutdown cancels, and then exports again
		p.onLoss(vocab.ExportFailed, 1, notDelivered(err))
	}
	return nil
}

func notDelivered(cause error) error { return fmt.Errorf("metrics were not delivered: %w", cause) }

// pushReader gives the failures that a push hides to those who asked for the export.
type pushReader struct {
	*sdkmetric.PeriodicReader
	push *push
}

func (p *push) newReader() pushReader {
	return pushReader{sdkmetric.NewPeriodicReader(p, sdkmetric.WithProducer(p)), p}
}

func (r pushReader) ForceFlush(ctx context.Context) error {
	return r.orOutcome(r.PeriodicReader.ForceFlush(ctx))
}

func (r pushReader) Shutdown(ctx context.Context) error {
	return r.orOutcome(r.PeriodicReader.Shutdown(ctx))
}

func (r pushReader) orOutcome(err error) error {
	if outcome := r.push.outcome.Load(); outcome != nil {
		return errors.Join(*outcome, err)
	}
	return err
}
