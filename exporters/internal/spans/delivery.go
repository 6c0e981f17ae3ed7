package spans

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"

	"github.com/lockspan/lockspan/exporters/internal/fields"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Delivery is the SDK's batch processor, with its losses made visible. On its
// own that processor drops spans silently, and its Shutdown succeeds even if
// the last batch did not arrive.
//
// Lock spans give way: they are queued only while the queue is half empty, and the
// other half is for the service's spans alone.
//
// The methods that a provider calls run between runtimelink.Enter and Leave. They synchronize with the
// batch processor's goroutine, which is lockspan's, and the program must not see that.
type Delivery struct {
	sdktrace.SpanProcessor
	exporter sdktrace.SpanExporter
	config   DeliveryConfig

	queued atomic.Int64 // handed to the batch processor and not yet exported

	abandoned context.Context // done once Shutdown has given up
	giveUp    context.CancelFunc

	mu           sync.Mutex
	shuttingDown bool
	finalErr     error // the first failure since Shutdown began
}

// DeliveryConfig configures a Delivery.
type DeliveryConfig struct {
	QueueSize int               // of each half
	Explain   func(error) error // rewords export errors
	OnLoss    func(reason string, spans int64, cause error)
	Batch     []sdktrace.BatchSpanProcessorOption
}

// RejectedError is an exporter's error for a batch that arrived, but that the
// collector kept only part of.
type RejectedError struct {
	Spans  int64
	Reason string
}

func (r *RejectedError) Error() string {
	return fmt.Sprintf("OTLP partial success: %s (%d spans rejected)", r.Reason, r.Spans)
}

// NewDelivery starts a batch processor in front of exporter.
func NewDelivery(exporter sdktrace.SpanExporter, config DeliveryConfig) *Delivery {
	d := &Delivery{exporter: exporter, config: config}
	d.abandoned, d.giveUp = context.WithCancel(context.Background())
	options := append(slices.Clip(config.Batch), sdktrace.WithMaxQueueSize(2*config.QueueSize))
	d.SpanProcessor = sdktrace.NewBatchSpanProcessor((*deliveryExporter)(d), options...)
	return d
}

// OnEnd drops a span that the batch processor might have no room for.
func (d *Delivery) OnEnd(span sdktrace.ReadOnlySpan) {
	if !span.SpanContext().IsSampled() {
		return
	}
	limit := int64(d.config.QueueSize)
	if span.InstrumentationScope().Name != fields.Scope {
		limit *= 2 // the service's spans may use both halves
	}
	runtimelink.Enter()
	defer runtimelink.Leave()
	if d.queued.Add(1) > limit {
		d.queued.Add(-1)
		d.lose(fields.ExportQueueFull, 1, errQueueFull)
		return
	}
	d.SpanProcessor.OnEnd(span)
}

var errQueueFull = errors.New("spans are made faster than they are exported: the queue (OTEL_BSP_MAX_QUEUE_SIZE) is full")

// Pending reports whether a span has yet to be exported.
func (d *Delivery) Pending() bool { return d.queued.Load() > 0 }

// Closing marks the start of a shutdown: from now on, a loss fails it.
func (d *Delivery) Closing() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.shuttingDown = true
}

// ForceFlush exports what is queued.
func (d *Delivery) ForceFlush(ctx context.Context) error {
	runtimelink.Enter()
	defer runtimelink.Leave()
	return d.SpanProcessor.ForceFlush(ctx)
}

// Shutdown returns nil only if everything that was queued has been delivered.
func (d *Delivery) Shutdown(ctx context.Context) error {
	runtimelink.Enter()
	defer runtimelink.Leave()
	d.Closing()
	err := d.SpanProcessor.Shutdown(ctx)
	if left := d.queued.Load(); err != nil && left > 0 {
		err = fmt.Errorf("%d spans were still queued: %w", left, d.config.Explain(err))
	}
	d.giveUp()
	d.mu.Lock()
	defer d.mu.Unlock()
	if err == nil {
		err = d.finalErr
	}
	return err
}

// lose counts a loss. During a shutdown it also keeps the first for Shutdown to return.
func (d *Delivery) lose(reason string, spans int, cause error) {
	d.config.OnLoss(reason, int64(spans), cause)
	d.mu.Lock()
	defer d.mu.Unlock()
	if !d.shuttingDown {
		return
	}
	if d.finalErr == nil {
		d.finalErr = fmt.Errorf("spans were not delivered: %w", cause)
	}
	if reason == fields.ExportFailed {
		d.giveUp() // or each remaining batch would wait out a timeout of its own
	}
}

// deliveryExporter is a Delivery as its batch processor sees it. It runs on that processor's goroutine.
type deliveryExporter Delivery

// ExportSpans keeps failures from OpenTelemetry's error handler, which belongs
// to the service.
func (e *deliveryExporter) ExportSpans(ctx context.Context, spans []sdktrace.ReadOnlySpan) error {
	d := (*Delivery)(e)
	defer d.queued.Add(-int64(len(spans)))
	err := d.export(ctx, spans)
	if err == nil {
		return nil
	}
	var rejection *RejectedError
	if errors.As(err, &rejection) {
		rejected := min(rejection.Spans, int64(len(spans)))
		d.lose(fields.ExportRejected, int(rejected), d.config.Explain(err))
	} else {
		d.lose(fields.ExportFailed, len(spans), d.config.Explain(err))
	}
	return nil
}

func (d *Delivery) export(ctx context.Context, spans []sdktrace.ReadOnlySpan) (err error) {
	if err := d.abandoned.Err(); err != nil {
		return err
	}
	defer func() {
		// On the batch processor's goroutine, a panic would end the process.
		if v := recover(); v != nil {
			err = fmt.Errorf("the span exporter panicked: %v", v)
		}
	}()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stopWatching := context.AfterFunc(d.abandoned, cancel)
	defer stopWatching()
	return d.exporter.ExportSpans(ctx, repairAll(spans))
}

// Shutdown keeps its failure for the Delivery's. Older batch processors would give it to
// the error handler.
func (e *deliveryExporter) Shutdown(ctx context.Context) error {
	err := e.exporter.Shutdown(ctx)
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.finalErr == nil {
		e.finalErr = err
	}
	return nil
}

// LockspanOwn implements built.Own.
func (*deliveryExporter) LockspanOwn() {}
