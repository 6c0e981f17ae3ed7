package follow

import (
	"context"
	"testing"
	"time"

	"go.opentelemetry.io/otel/trace"
)

// touchyContext and touchySpan are types of the program's own, which must not be asked.
type touchyContext struct {
	context.Context
	t *testing.T
}

func (c touchyContext) Value(any) any {
	c.t.Error("the program's context was asked")
	return nil
}

type touchySpan struct {
	trace.Span
	t *testing.T
}

func (s touchySpan) SpanContext() trace.SpanContext {
	s.t.Error("the program's span was asked")
	return s.Span.SpanContext()
}

func TestSpanIsFoundInAContextWithoutCallingTheProgramsCode(t *testing.T) {
	type key int
	ids := trace.NewSpanContext(trace.SpanContextConfig{TraceID: trace.TraceID{1}, SpanID: trace.SpanID{2}})
	traced := trace.ContextWithSpanContext(context.Background(), ids)
	span := trace.SpanFromContext(traced)
	timed, cancel := context.WithTimeout(context.WithValue(traced, key(0), nil), time.Hour)
	defer cancel()
	derived, cancel := context.WithCancel(context.WithoutCancel(timed))
	defer cancel()

	for name, c := range map[string]struct {
		ctx   context.Context
		found bool
	}{
		"no span":                    {context.WithValue(context.Background(), key(0), span), false},
		"each of the standard types": {derived, true},
		"a hidden span":              {trace.ContextWithSpan(traced, HiddenSpan{span}), true},
		"a nil span":                 {trace.ContextWithSpan(traced, nil), false},
		"before the program's":       {trace.ContextWithSpan(touchyContext{traced, t}, span), true},
		"behind the program's":       {context.WithValue(touchyContext{traced, t}, key(0), nil), false},
		"the program's span":         {trace.ContextWithSpan(traced, touchySpan{span, t}), false},
	} {
		got := SpanIfSafe(c.ctx)
		if (got != nil) != c.found || got != nil && !got.SpanContext().Equal(ids) {
			t.Errorf("%s: got %v", name, got)
		}
	}
}

func TestSpanOfTheSDKIsFoundInAContext(t *testing.T) {
	span := start(none, server)
	defer span.End()
	if got := SpanIfSafe(trace.ContextWithSpan(context.Background(), span)); got == nil || !got.SpanContext().Equal(span.SpanContext()) {
		t.Errorf("got %v", got)
	}
}
