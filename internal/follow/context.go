package follow

import (
	"context"
	"reflect"
	"time"

	"go.opentelemetry.io/otel/trace"
)

// SpanIfSafe is [RetainSpan] for the span in ctx, as far as that can be had without running the program's code.
//
// A context or a span of one of the program's own types may do anything, such as take a lock that
// the caller holds. So the result is nil for such a span, and for one that lies behind such a context.
func SpanIfSafe(ctx context.Context) trace.Span {
	if !reachesSpanSafely(ctx) {
		return nil
	}
	span := unhide(trace.SpanFromContext(ctx))
	t := reflect.TypeOf(span)
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t != idsOnlyType && !isSDKType(t) {
		return nil
	}
	return RetainSpan(span)
}

// reachesSpanSafely reports whether asking ctx for its span would find one, and would pass only
// through the types of package context on the way. It follows the chain of parents by reflection,
// which calls no method. The fields that it reads never change once a context is made.
func reachesSpanSafely(ctx context.Context) bool {
	link := reflect.ValueOf(ctx)
	for link.IsValid() {
		layout := layoutOf(link.Type())
		if layout == nil {
			return false
		}
		fields := reflect.Indirect(link)
		if layout.key != nil {
			key := fields.FieldByIndex(layout.key).Elem()
			if key.Equal(spanKey) {
				return true
			}
		}
		link = fields.FieldByIndex(layout.parent).Elem()
	}
	return false
}

// contextLayout says where one of package context's types keeps its fields.
type contextLayout struct {
	of     reflect.Type
	parent []int // for reflect.Value.FieldByIndex
	key    []int // nil unless it is the type of context.WithValue
}

var contextLayouts = findLayouts()

// layoutOf returns nil for a type that is not package context's.
func layoutOf(t reflect.Type) *contextLayout {
	for i := range contextLayouts {
		if contextLayouts[i].of == t {
			return &contextLayouts[i]
		}
	}
	return nil
}

// findLayouts examines one sample of each type. If a Go release changes a type so that its parent
// is not found, the type is left out, and is then treated like one of the program's.
func findLayouts() (layouts []contextLayout) {
	root := context.Background()
	withValue := trace.ContextWithSpan(root, nil)
	withCancel, cancel := context.WithCancel(root)
	defer cancel()
	withDeadline, release := context.WithDeadline(root, time.Time{}) // long past, so it starts no timer
	defer release()

	for _, sample := range []context.Context{withValue, withCancel, withDeadline, context.WithoutCancel(root)} {
		layout := contextLayout{of: reflect.TypeOf(sample)}
		structType := reflect.Indirect(reflect.ValueOf(sample)).Type()
		for _, field := range reflect.VisibleFields(structType) {
			switch {
			case field.Type == reflect.TypeFor[context.Context]():
				layout.parent = field.Index
			case field.Name == "key" && field.Type.Kind() == reflect.Interface:
				layout.key = field.Index
			}
		}
		if layout.parent != nil {
			layouts = append(layouts, layout)
		}
	}
	return layouts
}

// spanKey is the key under which OpenTelemetry keeps the span in a context.
var spanKey = reflect.ValueOf(keyAskedBy(func(ctx context.Context) { trace.SpanFromContext(ctx) }))

// keyAskedBy finds out another package's unexported context key, by giving read a context that
// records what it is asked for.
func keyAskedBy(read func(context.Context)) any {
	recorder := &keyRecorder{Context: context.Background()}
	read(recorder)
	return recorder.key
}

type keyRecorder struct {
	context.Context
	key any
}

func (r *keyRecorder) Value(key any) any {
	r.key = key
	return nil
}
