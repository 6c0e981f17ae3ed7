// Package fields turns records into the fields of spans and log lines, and declares the names of
// spans, messages and metrics. Programs and dashboards depend on these: add names, and never change one.
//
// Each field is one row in table.go, which has its name, its meaning and how to get its value. The functions
// in records.go join the tables that describe one record, and both spans and logs call them.
//
// It runs on its caller's goroutine, which may be the collector's. It only reads records, and never blocks.
// Its one piece of state is what the hints know of the program.
package fields

import (
	"time"

	"go.opentelemetry.io/otel/attribute"
	oteltrace "go.opentelemetry.io/otel/trace"
)

// Fields are the attributes of a span, or the keys and values of a log line.
type Fields []attribute.KeyValue

// List is an array of objects in a log line, and a series of events on a span.
type List struct {
	Key   string
	Items []Fields
}

// listOf has an item for each of items.
func listOf[T any](key string, items []T, describe func(T) Fields) List {
	list := List{Key: key}
	for _, item := range items {
		list.Items = append(list.Items, describe(item))
	}
	return list
}

// table has a row for each field that describes a T.
type table[T any] []struct {
	key attribute.Key
	get func(T) value
}

// of returns the fields of subject, without those that are absent.
func (t table[T]) of(subject T) Fields {
	fields := make(Fields, 0, len(t))
	for _, row := range t {
		fields = fields.with(row.key, row.get(subject))
	}
	return fields
}

// with adds a field unless it is absent. Inlined, it would be compiled once for each table.
//
//go:noinline
func (f Fields) with(key attribute.Key, v value) Fields {
	if v.Type() == absent.Type() {
		return f
	}
	return append(f, attribute.KeyValue{Key: key, Value: v})
}

// value is what a row gives. The functions below make one, and say when it is absent.
type value = attribute.Value

// absent leaves its field out.
var absent value

// when is absent unless known.
func when(known bool, v value) value {
	if !known {
		return absent
	}
	return v
}

// name is there even if it is empty.
func name(s string) value { return attribute.StringValue(s) }

// text is absent if it is empty.
func text(s string) value { return when(s != "", attribute.StringValue(s)) }

// texts is absent if there are none.
func texts(list []string) value { return when(len(list) > 0, attribute.StringSliceValue(list)) }

// integer is there even if it is zero.
func integer[N int | int64 | uint64](n N) value { return attribute.Int64Value(int64(n)) }

// integers is absent if there are none.
func integers(list []int64) value { return when(len(list) > 0, attribute.Int64SliceValue(list)) }

// positive is absent if it is zero.
func positive[N int | int64](n N) value { return when(n > 0, integer(n)) }

// boolean is there even if it is false.
func boolean(b bool) value { return attribute.BoolValue(b) }

// flag is absent if it is false.
func flag(b bool) value { return when(b, boolean(true)) }

// ms is there even if it is zero.
func ms(d time.Duration) value { return attribute.Float64Value(Milliseconds(d)) }

// roundMs is to the microsecond, which keeps a frequent line short.
func roundMs(d time.Duration) value { return ms(d.Round(time.Microsecond)) }

// positiveMs is absent if it is zero.
func positiveMs(d time.Duration) value { return when(d > 0, roundMs(d)) }

// roughMs is absent if there are none. It has four digits of each, or whole milliseconds.
func roughMs(times []time.Duration) value {
	list := make([]float64, len(times))
	for i, d := range times {
		unit := time.Microsecond
		for unit < time.Millisecond && d >= 10_000*unit {
			unit *= 10
		}
		list[i] = Milliseconds(d.Round(unit))
	}
	return when(len(list) > 0, attribute.Float64SliceValue(list))
}

// traceID is absent if the request is not known.
func traceID(request oteltrace.SpanContext) value {
	return when(request.HasTraceID(), name(request.TraceID().String()))
}

// spanID is absent if the request has no span, even if it has a trace id.
func spanID(request oteltrace.SpanContext) value {
	return when(request.IsValid(), name(request.SpanID().String()))
}

// Milliseconds is the unit of every field that ends in _ms.
func Milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }
