package follow

import (
	"context"
	"reflect"
	"strings"
	"time"

	"go.opentelemetry.io/otel/trace"
)

// Peek is [Keep] for the span in ctx, as far as that can be had without running the program's code.
// A context or a span of a type of the program's own may do anything, such as take a lock that the
// caller holds. So it returns nil for such a span, and for one that lies behind such a context.
func Peek(ctx context.Context) trace.Span {
	if !leadsToSpan(reflect.ValueOf(ctx)) {
		return nil
	}
	span := unveil(trace.SpanFromContext(ctx))
	t := reflect.TypeOf(span)
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t != idsOnly && !strings.HasSuffix(t.PkgPath(), "go.opentelemetry.io/otel/sdk/trace") {
		return nil
	}
	return Keep(span)
}

// leadsToSpan reports whether asking ctx for its span would find one, by way of package context's
// own types alone. The fields that it reads never change once a context is made.
func leadsToSpan(ctx reflect.Value) bool {
	for ctx.IsValid() {
		layout := layoutOf(ctx.Type())
		if layout == nil {
			return false
		}
		fields := reflect.Indirect(ctx)
		if layout.key != nil && fields.FieldByIndex(layout.key).Elem().Equal(spanKey) {
			return true
		}
		ctx = fields.FieldByIndex(layout.parent).Elem()
	}
	return false
}

// contextLayout says where one of package context's types keeps its parent, and its key if it has one.
type contextLayout struct {
	of          reflect.Type
	parent, key []int
}

var contextLayouts = findLayouts()

func layoutOf(t reflect.Type) *contextLayout {
	for i := range contextLayouts {
		if contextLayouts[i].of == t {
			return &contextLayouts[i]
		}
	}
	return nil
}

// findLayouts leaves out a type whose parent it cannot find, which is then taken for the program's.
func findLayouts() (layouts []contextLayout) {
	root := context.Background()
	cancellable, cancel := context.WithCancel(root)
	defer cancel()
	expired, release := context.WithDeadline(root, time.Time{}) // which needs no timer
	defer release()
	for _, sample := range []context.Context{trace.ContextWithSpan(root, nil), cancellable, expired, context.WithoutCancel(root)} {
		layout := contextLayout{of: reflect.TypeOf(sample)}
		for _, field := range reflect.VisibleFields(reflect.Indirect(reflect.ValueOf(sample)).Type()) {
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

// spanKey is what OpenTelemetry asks a context for.
var spanKey = reflect.ValueOf(keyAskedBy(func(ctx context.Context) { trace.SpanFromContext(ctx) }))

// keyAskedBy returns the key for which read asks its context.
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
