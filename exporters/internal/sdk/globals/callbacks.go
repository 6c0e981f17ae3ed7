package globals

import (
	"context"
	"fmt"

	"go.opentelemetry.io/otel/metric"

	"github.com/lockspan/lockspan/exporters/internal/fields"
	"github.com/lockspan/lockspan/exporters/internal/providers"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// hostMetering is lockspan's meter provider as a program that "lockspan go" has built sees
// it. The callbacks of that program's instruments are called by our readers, but are its
// own code: they must not run once it is exiting.
type hostMetering struct {
	metric.MeterProvider
	onLoss providers.LossFunc
}

func (h *hostMetering) Meter(name string, options ...metric.MeterOption) metric.Meter {
	return hostMeter{h.MeterProvider.Meter(name, options...), h}
}

// asHost joins callbacks into one, which calls them as the program's code. It never fails,
// because the SDK would then export none of the other metrics.
func asHost[O any, F ~func(context.Context, O) error](h *hostMetering, callbacks ...F) F {
	return func(ctx context.Context, observer O) error {
		for _, callback := range callbacks {
			runtimelink.AsHost(func() { h.countFailure(callback(ctx, observer)) })
		}
		return nil
	}
}

func (h *hostMetering) countFailure(err error) {
	if err != nil {
		h.onLoss(fields.ExportFailed, 1, fmt.Errorf("the callback of one of the program's metrics failed: %w", err))
	}
}

// hostMeter passes every callback that it is given through asHost.
type hostMeter struct {
	metric.Meter
	host *hostMetering
}

func (m hostMeter) RegisterCallback(f metric.Callback, instruments ...metric.Observable) (metric.Registration, error) {
	return m.Meter.RegisterCallback(asHost(m.host, f), instruments...)
}

func (m hostMeter) Int64ObservableCounter(
	name string, options ...metric.Int64ObservableCounterOption,
) (metric.Int64ObservableCounter, error) {
	c := metric.NewInt64ObservableCounterConfig(options...)
	return m.Meter.Int64ObservableCounter(name, metric.WithDescription(c.Description()), metric.WithUnit(c.Unit()),
		metric.WithInt64Callback(asHost(m.host, c.Callbacks()...)))
}

func (m hostMeter) Int64ObservableUpDownCounter(
	name string, options ...metric.Int64ObservableUpDownCounterOption,
) (metric.Int64ObservableUpDownCounter, error) {
	c := metric.NewInt64ObservableUpDownCounterConfig(options...)
	return m.Meter.Int64ObservableUpDownCounter(name, metric.WithDescription(c.Description()), metric.WithUnit(c.Unit()),
		metric.WithInt64Callback(asHost(m.host, c.Callbacks()...)))
}

func (m hostMeter) Int64ObservableGauge(
	name string, options ...metric.Int64ObservableGaugeOption,
) (metric.Int64ObservableGauge, error) {
	c := metric.NewInt64ObservableGaugeConfig(options...)
	return m.Meter.Int64ObservableGauge(name, metric.WithDescription(c.Description()), metric.WithUnit(c.Unit()),
		metric.WithInt64Callback(asHost(m.host, c.Callbacks()...)))
}

func (m hostMeter) Float64ObservableCounter(
	name string, options ...metric.Float64ObservableCounterOption,
) (metric.Float64ObservableCounter, error) {
	c := metric.NewFloat64ObservableCounterConfig(options...)
	return m.Meter.Float64ObservableCounter(name, metric.WithDescription(c.Description()), metric.WithUnit(c.Unit()),
		metric.WithFloat64Callback(asHost(m.host, c.Callbacks()...)))
}

func (m hostMeter) Float64ObservableUpDownCounter(
	name string, options ...metric.Float64ObservableUpDownCounterOption,
) (metric.Float64ObservableUpDownCounter, error) {
	c := metric.NewFloat64ObservableUpDownCounterConfig(options...)
	return m.Meter.Float64ObservableUpDownCounter(name, metric.WithDescription(c.Description()), metric.WithUnit(c.Unit()),
		metric.WithFloat64Callback(asHost(m.host, c.Callbacks()...)))
}

func (m hostMeter) Float64ObservableGauge(
	name string, options ...metric.Float64ObservableGaugeOption,
) (metric.Float64ObservableGauge, error) {
	c := metric.NewFloat64ObservableGaugeConfig(options...)
	return m.Meter.Float64ObservableGauge(name, metric.WithDescription(c.Description()), metric.WithUnit(c.Unit()),
		metric.WithFloat64Callback(asHost(m.host, c.Callbacks()...)))
}
