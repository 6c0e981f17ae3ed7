package spans

import (
	"fmt"
	"strings"
	"testing"
	"time"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/exporters/internal/fields"
	"github.com/lockspan/lockspan/trace"
)

// rig is a Sink whose spans are kept.
type rig struct {
	*Sink
	t        *testing.T
	recorder *tracetest.SpanRecorder
}

func newRig(t *testing.T, patience time.Duration, options ...sdktrace.TracerProviderOption) *rig {
	recorder := tracetest.NewSpanRecorder()
	provider := sdktrace.NewTracerProvider(append(options, sdktrace.WithSpanProcessor(recorder))...)
	sink := NewSink(Config{
		MinWait:    time.Millisecond,
		Patience:   patience,
		WithTracer: func(_ oteltrace.SpanContext, draw func(oteltrace.Tracer)) { draw(provider.Tracer(fields.Scope)) },
	})
	t.Cleanup(sink.Flush)
	return &rig{sink, t, recorder}
}

func (r *rig) give(records ...trace.Record) {
	for _, record := range records {
		if r.Wants(record) {
			r.Handle(record)
		}
	}
}

// waterfall has a line for each span, beneath its parent, with its times in milliseconds.
func (r *rig) waterfall() string {
	var text strings.Builder
	started := r.recorder.Started()
	ours := make(map[oteltrace.SpanID]bool)
	for _, s := range started {
		ours[s.SpanContext().SpanID()] = true
	}
	var write func(s sdktrace.ReadOnlySpan, indent string)
	write = func(s sdktrace.ReadOnlySpan, indent string) {
		from, to := s.StartTime().Sub(epoch).Milliseconds(), s.EndTime().Sub(epoch).Milliseconds()
		fmt.Fprintf(&text, "%s%s %d-%d\n", indent, s.Name(), from, to)
		for _, child := range started {
			if child.Parent().SpanID() == s.SpanContext().SpanID() {
				write(child, indent+"  ")
			}
		}
	}
	for _, s := range started {
		if !ours[s.Parent().SpanID()] {
			write(s, "")
		}
	}
	return text.String()
}

func (r *rig) shows(lines ...string) {
	r.t.Helper()
	if got, want := strings.TrimSpace(r.waterfall()), strings.Join(lines, "\n"); got != want {
		r.t.Errorf("the spans are\n%s\nwant\n%s", got, want)
	}
}

// span returns the first whose name begins so.
func (r *rig) span(name string) sdktrace.ReadOnlySpan {
	r.t.Helper()
	for _, s := range r.recorder.Started() {
		if strings.HasPrefix(s.Name(), name) {
			return s
		}
	}
	r.t.Fatalf("there is no %q in\n%s", name, r.waterfall())
	return nil
}

func attributeOf(s sdktrace.ReadOnlySpan, key string) string {
	for _, a := range s.Attributes() {
		if string(a.Key) == key {
			return a.Value.Emit()
		}
	}
	return ""
}

const route = "GET /price"

var epoch = time.Date(2025, 1, 1, 0, 0, 0, 0, time.UTC)

func ms(n int) time.Duration { return time.Duration(n) * time.Millisecond }

func at(n int) time.Time { return epoch.Add(ms(n)) }

func onlyTraceID(n int) oteltrace.SpanContext {
	return oteltrace.SpanContext{}.WithTraceID(oteltrace.TraceID{1, byte(n >> 8), byte(n)})
}

func programsSpan(n byte) oteltrace.SpanContext {
	return onlyTraceID(0).WithSpanID(oteltrace.SpanID{n}).WithTraceFlags(oteltrace.FlagsSampled)
}

func callersSpan() oteltrace.SpanContext { return programsSpan(9).WithRemote(true) }

func actor(request oteltrace.SpanContext) trace.Actor {
	return trace.Actor{Goroutine: 1, Request: request, RequestName: route}
}

// slow returns a request whose parts leave the rest of its time unexplained.
func slow(span oteltrace.SpanContext, length int, parts ...trace.Part) *trace.Request {
	r := &trace.Request{Name: route, Goroutine: 1, Start: epoch, Duration: ms(length), Span: span, Slow: true}
	r.Parts = parts
	r.Unexplained = r.Duration
	for _, p := range parts {
		r.Unexplained -= p.Duration
	}
	return r
}

func quick(span oteltrace.SpanContext, from, to int) *trace.Request {
	return &trace.Request{Name: route, Goroutine: 1, Start: at(from), Duration: ms(to - from), Span: span}
}

func stuck(r *trace.Request) *trace.Request {
	r.Stuck = true
	return r
}

func part(cause trace.Cause, from, to int) trace.Part {
	return trace.Part{Cause: cause, Start: at(from), End: at(to), Duration: ms(to - from)}
}

var (
	refresh = trace.Site{Function: "shop.Refresh"}
	render  = trace.Site{Function: "shop.render"}
	catalog = trace.Lock{Name: "catalog"}

	behindRefresh = trace.Cause{Wait: "lock", Lock: "catalog", Site: refresh, Behind: true, Holds: "catalog"}
	behindWorker  = trace.Cause{Wait: "channel", Site: render, State: "timer", Behind: true}
	inWorker      = trace.Cause{Wait: "channel", Site: render, State: "timer"}
	inFetch       = trace.Cause{Wait: "select", Site: trace.Site{Function: "shop.fetch"}, State: "network"}
)

// wait returns one for the catalog, behind its refresh.
func wait(request oteltrace.SpanContext, from, to int) *trace.Wait {
	holder := trace.Actor{Goroutine: 2, Stack: []trace.Site{refresh}}
	return &trace.Wait{
		Lock:   catalog,
		Waiter: trace.Waiter{Actor: actor(request), Start: at(from), Duration: ms(to - from)},
		Blame:  []trace.Blame{{Actor: holder, Start: at(from), End: at(to), Share: ms(to - from)}},
	}
}

func stall(request oteltrace.SpanContext, from, to int) *trace.Stall {
	s := new(trace.Stall)
	s.Lock = catalog
	s.Waiters = []trace.Waiter{wait(request, from, to).Waiter}
	return s
}
