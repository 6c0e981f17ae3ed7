// Package metrics turns the observer's totals into OpenTelemetry metrics.
//
// It runs on the goroutine of its sink, and touches only the instruments that it has made.
// It uses OpenTelemetry's API and not its SDK, so it treats the program's meter provider and
// lockspan's alike.
package metrics

import (
	"context"
	"errors"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"

	"github.com/lockspan/lockspan/exporters/internal/fields"
	"github.com/lockspan/lockspan/trace"
)

// recorder has an instrument for each metric.
type recorder struct {
	waits, holds           histogram
	waiters                metric.Int64UpDownCounter
	cancellations, dropped metric.Int64Counter

	waiting map[string]int // the present value of waiters, by the name of the lock
}

// Sink returns one that records metrics through provider.
func Sink(provider metric.MeterProvider) (trace.Sink, error) {
	var (
		r    recorder
		errs [5]error
	)
	meter := provider.Meter(fields.Scope)
	r.waits, errs[0] = newHistogram(meter, fields.WaitDuration, "Time that goroutines spent queued for a lock.")
	r.holds, errs[1] = newHistogram(meter, fields.HoldDuration, "Time for which a lock was held while others waited.")
	r.waiters, errs[2] = meter.Int64UpDownCounter(fields.Waiters, metric.WithUnit("{goroutine}"),
		metric.WithDescription("Goroutines that are queued for a lock now."))
	r.cancellations, errs[3] = meter.Int64Counter(fields.Cancellations, metric.WithUnit("{wait}"),
		metric.WithDescription("Queued waits that ended without the lock."))
	r.dropped, errs[4] = meter.Int64Counter(fields.DroppedRecords, metric.WithUnit("{record}"),
		metric.WithDescription("Records and spans that were not delivered."))

	return trace.Sink{Handle: r.record, Wants: isTotals}, errors.Join(errs[:]...)
}

func isTotals(r trace.Record) bool {
	_, ok := r.(*trace.Totals)
	return ok
}

func (r *recorder) record(record trace.Record) {
	ctx := context.Background()
	totals := record.(*trace.Totals)
	for _, tally := range totals.Locks {
		name := withLockName(tally.Name)
		r.waits.replay(tally.Waits, name)
		r.holds.replay(tally.Holds, name)
		if tally.Cancellations > 0 {
			r.cancellations.Add(ctx, tally.Cancellations, name)
		}
	}
	if totals.Final {
		r.setWaiters(ctx, nil) // nothing would ever bring the counts down again
	} else {
		r.setWaiters(ctx, totals.Locks)
	}
	for _, loss := range totals.Dropped {
		r.dropped.Add(ctx, loss.Count, metric.WithAttributes(fields.DropReason.String(loss.Reason)))
	}
}

// setWaiters moves each lock's count of waiters to that in its tally, or to 0 if it has none.
func (r *recorder) setWaiters(ctx context.Context, tallies []trace.Tally) {
	previous := r.waiting
	r.waiting = make(map[string]int)
	for _, tally := range tallies {
		r.waiting[tally.Name] = tally.Waiting
		r.waiters.Add(ctx, int64(tally.Waiting-previous[tally.Name]), withLockName(tally.Name))
		delete(previous, tally.Name)
	}
	for name, count := range previous {
		r.waiters.Add(ctx, int64(-count), withLockName(name))
	}
}

func withLockName(name string) metric.MeasurementOption {
	return metric.WithAttributeSet(attribute.NewSet(fields.Name.String(name)))
}
