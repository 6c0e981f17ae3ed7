package spans

import (
	"fmt"
	"slices"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/sdk/instrumentation"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"

	"github.com/lockspan/lockspan/exporters/internal/fields"
)

// repaired is a span whose text OTLP can carry. Lock spans share their batches
// with the service's, where one request for /%ff would otherwise lose them all.
type repaired struct{ sdktrace.ReadOnlySpan }

func repairAll(spans []sdktrace.ReadOnlySpan) []sdktrace.ReadOnlySpan {
	return mapped(spans, func(s sdktrace.ReadOnlySpan) sdktrace.ReadOnlySpan { return repaired{s} })
}

func (s repaired) Name() string { return repairText(s.ReadOnlySpan.Name()) }

func (s repaired) Attributes() []attribute.KeyValue { return Repair(s.ReadOnlySpan.Attributes()) }

func (s repaired) Status() sdktrace.Status {
	status := s.ReadOnlySpan.Status()
	status.Description = repairText(status.Description)
	return status
}

func (s repaired) Events() []sdktrace.Event {
	return mapped(s.ReadOnlySpan.Events(), func(e sdktrace.Event) sdktrace.Event {
		e.Name = repairText(e.Name)
		e.Attributes = Repair(e.Attributes)
		return e
	})
}

func (s repaired) Links() []sdktrace.Link {
	return mapped(s.ReadOnlySpan.Links(), func(l sdktrace.Link) sdktrace.Link {
		l.Attributes = Repair(l.Attributes)
		return l
	})
}

func (s repaired) InstrumentationScope() instrumentation.Scope {
	scope := s.ReadOnlySpan.InstrumentationScope()
	scope.Name = repairText(scope.Name)
	scope.Version = repairText(scope.Version)
	if scope.Attributes.Len() > 0 {
		scope.Attributes = attribute.NewSet(Repair(scope.Attributes.ToSlice())...)
	}
	return scope
}

// Repair returns a copy of attributes that OTLP can carry.
func Repair(attributes []attribute.KeyValue) []attribute.KeyValue {
	return mapped(attributes, func(a attribute.KeyValue) attribute.KeyValue {
		return attribute.KeyValue{Key: attribute.Key(repairText(string(a.Key))), Value: repairValue(a.Value)}
	})
}

func repairValue(v attribute.Value) attribute.Value {
	switch v.Type() {
	case attribute.STRING:
		return attribute.StringValue(repairText(v.AsString()))
	case attribute.STRINGSLICE:
		return attribute.StringSliceValue(mapped(v.AsStringSlice(), repairText))
	}
	if !intact(v) {
		return attribute.StringValue(repairText(fmt.Sprint(v.AsInterface())))
	}
	return v
}

// intact looks inside the lists and maps of newer releases of OpenTelemetry. The
// oldest that go.mod allows cannot build one, so a broken one is sent as text.
func intact(v attribute.Value) bool {
	fits := func(s string) bool { return repairText(s) == s }
	switch v := v.AsInterface().(type) {
	case string:
		return fits(v)
	case []string:
		return every(v, fits)
	case []attribute.Value:
		return every(v, intact)
	case []attribute.KeyValue:
		return every(v, func(a attribute.KeyValue) bool { return fits(string(a.Key)) && intact(a.Value) })
	}
	return true
}

func every[T any](items []T, good func(T) bool) bool {
	return !slices.ContainsFunc(items, func(item T) bool { return !good(item) })
}

func repairText(s string) string { return fields.Fit(s, fields.MaxText) }

// mapped copies, because other processors may be reading the span too.
func mapped[T any](items []T, change func(T) T) []T {
	items = slices.Clone(items)
	for i, item := range items {
		items[i] = change(item)
	}
	return items
}
