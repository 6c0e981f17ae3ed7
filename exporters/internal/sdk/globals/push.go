package globals

import (
	"context"
	"fmt"
	"strconv"
	"sync/atomic"
	"time"

	sdkmetric "go.opentelemetry.io/otel/sdk/metric"

	"github.com/lockspan/lockspan/exporters/internal/fields"
	"github.com/lockspan/lockspan/exporters/internal/providers"
	"github.com/lockspan/lockspan/exporters/internal/sdk"
)

const (
	// defaultPushInterval is the specification's default for OTEL_METRIC_EXPORT_INTERVAL.
	defaultPushInterval = time.Minute

	// never is longer than any process lives.
	never = 100 * 365 * 24 * time.Hour
)

// pushReader is the SDK's periodic reader, driven by a ticker of lockspan's.
//
// When the SDK's own ticker starts an export, any error goes to OpenTelemetry's error
// handler, which belongs to the program. That includes the "context canceled" of a collection
// that a shutdown interrupts, which no exporter is there to catch. The errors of ForceFlush
// go to its caller instead. So the SDK's ticker never fires, and ours calls ForceFlush.
type pushReader struct {
	*sdkmetric.PeriodicReader
	interval time.Duration
	onLoss   providers.LossFunc

	running context.Context // done once Shutdown has begun
	stop    context.CancelFunc

	recorded atomic.Int64 // how many times lockspan has recorded metrics
	sent     atomic.Int64 // what recorded was before the latest export that succeeded
}

func newPushReader(env *sdk.Env, exporter sdkmetric.Exporter, onLoss providers.LossFunc) *pushReader {
	r := &pushReader{
		PeriodicReader: sdkmetric.NewPeriodicReader(exporter, sdkmetric.WithInterval(never)),
		interval:       defaultPushInterval,
		onLoss:         onLoss,
	}
	if ms, err := strconv.Atoi(env.Get("OTEL_METRIC_EXPORT_INTERVAL")); err == nil {
		r.interval = time.Duration(ms) * time.Millisecond
	}
	r.running, r.stop = context.WithCancel(context.Background())
	return r
}

// run exports at each interval until Shutdown. The reader must have its provider by then.
func (r *pushReader) run() {
	// Given no deadline, ForceFlush would stop waiting just as the export times out, and
	// miss the exporter's account of why.
	ctx, cancel := context.WithTimeout(r.running, never)
	defer cancel()
	ticker := time.NewTicker(r.interval)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			_ = r.ForceFlush(ctx) // it has counted the loss
		case <-ctx.Done():
			return
		}
	}
}

// ForceFlush collects and exports. A failure counts as one loss, unless a shutdown has begun,
// which exports again, or the caller has only stopped waiting for the export.
func (r *pushReader) ForceFlush(ctx context.Context) error {
	recorded := r.recorded.Load()
	err := r.PeriodicReader.ForceFlush(ctx)
	if err == nil {
		r.sent.Store(recorded)
	} else if r.running.Err() == nil && ctx.Err() == nil {
		r.onLoss(fields.ExportFailed, 1, notDelivered(err))
	}
	return err
}

// Shutdown interrupts an export that is under way, and makes the last one.
func (r *pushReader) Shutdown(ctx context.Context) error {
	r.stop()
	return r.PeriodicReader.Shutdown(ctx)
}

// pending reports whether lockspan has recorded metrics that no export has delivered.
func (r *pushReader) pending() bool { return r.recorded.Load() > r.sent.Load() }

func notDelivered(cause error) error { return fmt.Errorf("metrics were not delivered: %w", cause) }
