package follow

import (
	"context"
	"testing"

	"go.opentelemetry.io/otel/trace"
)

func TestSpansThatShareASlotEndApart(t *testing.T) {
	spans := make([]trace.Span, 3*len(slots))
	for i := range spans {
		spans[i] = start(none)
	}
	for i := 0; i < len(spans); i += 2 {
		spans[i].End()
	}
	for i, span := range spans {
		if found := Open(span.SpanContext().SpanID()); (found == span) != span.IsRecording() {
			t.Fatalf("span %d is found as %v", i, found)
		}
		span.End()
	}
}

func TestEndOfAnotherTracesSpanWithTheSameIDEndsNothing(t *testing.T) {
	request := start(none)
	defer request.End()
	twin := request.SpanContext().WithTraceID(trace.TraceID{1})
	Ended(trace.SpanFromContext(trace.ContextWithSpanContext(context.Background(), twin)))
	expect(t, request)
}

func TestForgetFreesEverySlot(t *testing.T) {
	for range slots {
		start(none)
	}
	Forget()
	for i := range slots {
		if slots[i].load() != nil {
			t.Fatalf("slot %d is taken", i)
		}
	}
}

func TestForgottenDetourDoesNotUncoverARequestThatTheSweepMissed(t *testing.T) {
	start(none, server)
	call := start(none, client)
	nodeWithID(call.SpanContext().SpanID()).forget()
	expect(t, none)
}
