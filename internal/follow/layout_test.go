package follow

import (
	"context"
	"reflect"
	"testing"
	"time"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"
	"go.opentelemetry.io/otel/trace"
)

// unfollowed returns what the SDK would give a processor at a span's start and at its end.
func unfollowed(ctx context.Context, options ...trace.SpanStartOption) (trace.Span, sdktrace.ReadOnlySpan) {
	recorder := tracetest.NewSpanRecorder()
	provider := sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(recorder), sdktrace.WithSampler(sdktrace.AlwaysSample()))
	_, span := provider.Tracer("test").Start(ctx, "span", options...)
	span.End()
	return span, recorder.Ended()[0]
}

func TestFieldsOfTheSDKsSpansSayWhatItsMethodsDo(t *testing.T) {
	parent := start(none)
	parent.End()
	for name, from := range map[string]trace.Span{"a root": none, "a child": parent, "a remote child": received(parent)} {
		for _, options := range [][]trace.SpanStartOption{nil, {trace.WithNewRoot()}, {trace.WithTimestamp(time.Unix(1, 2))}} {
			ctx := trace.ContextWithSpan(context.Background(), from)
			span, copied := unfollowed(ctx, options...)
			read, asked := inspect(ctx, span), ask(ctx, span)
			if statusIn(read.state) != nil || !endedLayout.Load().fits(faceOf[Identified](copied)) {
				t.Fatal("the SDK's layout is not known")
			}
			if expand(read.state) != expand(asked.state) || !reflect.DeepEqual(read.parent, asked.parent) || *idsOfEnded(copied) != *asked.ids {
				t.Errorf("%s: read %+v under %v, want %+v under %v", name, expand(read.state), read.parent, expand(asked.state), asked.parent)
			}
		}
	}
}

func TestOtherLayoutsOfASpanAreRefused(t *testing.T) {
	field := func(name string, of reflect.Type) reflect.StructField {
		return reflect.StructField{Name: name, PkgPath: "sdk", Type: of}
	}
	spanContext := reflect.TypeFor[trace.SpanContext]()
	own, parent, began := field("spanContext", spanContext), field("parent", spanContext), field("startTime", reflect.TypeFor[time.Time]())
	of := func(fields ...reflect.StructField) reflect.Type { return reflect.StructOf(fields) }
	for layout, want := range map[reflect.Type]bool{
		of(began, parent, own): true,
		of(own, parent):        false,
		of(own, began, field("parent", reflect.PointerTo(spanContext))): false,
		reflect.TypeFor[struct{ *embedded }]():                          false,
		reflect.TypeFor[string]():                                       false,
	} {
		if _, ok := layoutOf(layout); ok != want {
			t.Errorf("%v is accepted: %v", layout, ok)
		}
	}
}

type embedded struct {
	spanContext, parent trace.SpanContext //nolint:unused // read by reflection
	startTime           time.Time         //nolint:unused // read by reflection
}

func TestSpanOfAnUnknownLayoutIsFollowed(t *testing.T) {
	follow := func(parent trace.Span) (span trace.Span) {
		ctx := trace.ContextWithSpan(context.Background(), parent)
		span, _ = unfollowed(ctx)
		Started(ctx, wrapped{span})
		return wrapped{span}
	}
	root := follow(none)
	inner := follow(root)
	expect(t, inner)
	elsewhere(func() { Ended(inner) })
	expect(t, root)
	Ended(root)
	expect(t, none)
}
