package fact

import (
	"testing"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/follow"
)

func request(id byte) follow.Request {
	ids := oteltrace.SpanContextConfig{TraceID: oteltrace.TraceID{id}, SpanID: oteltrace.SpanID{1}}
	return follow.Request{Span: oteltrace.NewSpanContext(ids)}
}

func TestWhetherAHolderIsStillWorkingGoesByItsRequestAndItsCall(t *testing.T) {
	var acquire callsite.Stack
	acquire.Capture()
	inCall := (&Actor{Stack: acquire}).Frames()
	if len(inCall) == 0 {
		t.Fatal("the stack has no frames")
	}
	elsewhere := []callsite.Frame{{Function: "shop.browse"}}
	lock := func() *Holder { return &Holder{Actor: Actor{Stack: acquire, Request: request(1)}, Unreleased: true} }
	permit := func(change func(*Holder)) *Holder {
		h := lock()
		h.Count = 1
		change(h)
		return h
	}
	held := permit(func(*Holder) {})

	for _, c := range []struct {
		name   string
		holder *Holder
		now    Activity
		want   Certainty
	}{
		{"a lock, whatever is partly seen", lock(), Activity{Stack: elsewhere, Request: request(2)}, Yes},
		{"a lock that was left, in its request", lock(), Activity{Stack: elsewhere, Whole: true, Request: request(1)}, Yes},
		{"a lock that was left, in the next", lock(), Activity{Stack: elsewhere, Whole: true, Request: request(2)}, No},
		{"a goroutine that has exited", lock(), Activity{Exited: true}, No},
		{"a permit, in its call", held, Activity{Stack: inCall}, Yes},
		{"a permit, in its request", held, Activity{Stack: elsewhere, Request: request(1)}, Yes},
		{"a permit, with no sign", held, Activity{Stack: elsewhere}, Maybe},
		{"a permit, in its call for another request", held, Activity{Stack: inCall, Request: request(2)}, Maybe},
		{"a permit, at other work", held, Activity{Stack: elsewhere, Request: request(2)}, No},
		{"a permit that was given back", permit(func(h *Holder) { h.Unreleased = false }), Activity{Stack: elsewhere}, Yes},
		{"a permit that another has used", permit(func(h *Holder) { h.Handed = true }), Activity{Stack: inCall}, No},
	} {
		if got := c.holder.StillWorking(c.now); got != c.want {
			t.Errorf("%s: got %d, want %d", c.name, got, c.want)
		}
	}
}
