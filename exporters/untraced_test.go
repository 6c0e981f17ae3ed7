package exporters_test

import (
	"testing"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/exporters"
	"github.com/lockspan/lockspan/internal/built"
	"github.com/lockspan/lockspan/internal/follow"
)

var sampledCaller = oteltrace.NewSpanContext(oteltrace.SpanContextConfig{
	TraceID: oteltrace.TraceID{7}, SpanID: oteltrace.SpanID{7}, TraceFlags: oteltrace.FlagsSampled, Remote: true,
})

// waitInAStream does what a patched server would for a stream that has no span, and that waits once.
func waitInAStream() {
	var finish func()
	l := mutex("inventory")
	restock(l, func() {
		finish = parked(func() {
			defer follow.Serve("GET /events", sampledCaller).Done()
			follow.Streams()
			order(l)
		})
	})
	finish()
}

func TestStreamsWaitIsDeliveredAtAFlushOrTheEnd(t *testing.T) {
	for name, deliver := range map[string]func(*service){
		"flush": func(*service) { built.Drain.Call() },
		"end":   (*service).shutdown,
	} {
		t.Run(name, func(t *testing.T) {
			s := newService(t).join(exporters.WithStallAfter(0))
			waitInAStream()
			deliver(s)
			isChildOf(t, s.span("lock.wait inventory"), s.span("GET /events"))
			equal(t, "parent of the request", s.span("GET /events").Parent().SpanID(), sampledCaller.SpanID())
		})
	}
}

func TestWithNoSlowRequestsAWaitGoesUnderItsCallersSpan(t *testing.T) {
	s := newService(t).join(exporters.WithSlowRequest(0))
	waitInAStream()
	s.shutdown()
	equal(t, "parent of the wait", s.span("lock.wait inventory").Parent().SpanID(), sampledCaller.SpanID())
}
