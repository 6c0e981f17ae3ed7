package vocab

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"go.opentelemetry.io/otel/attribute"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/trace"
)

// Fields is a list of attributes that spans and log lines both use. Its methods
// append, and leave out what is not known.
type Fields []attribute.KeyValue

func (f Fields) with(more ...attribute.KeyValue) Fields { return append(f, more...) }

func (f Fields) text(key attribute.Key, value string) Fields {
	if value == "" {
		return f
	}
	return append(f, key.String(value))
}

func (f Fields) flag(key attribute.Key, set bool) Fields {
	if !set {
		return f
	}
	return append(f, key.Bool(true))
}

func (f Fields) request(traceID, spanID attribute.Key, span oteltrace.SpanContext) Fields {
	if !span.IsValid() {
		return f
	}
	return append(f, traceID.String(span.TraceID().String()), spanID.String(span.SpanID().String()))
}

// Request adds trace_id and span_id.
func (f Fields) Request(span oteltrace.SpanContext) Fields { return f.request(TraceID, SpanID, span) }

// Stack adds code.stacktrace.
func (f Fields) Stack(stack []trace.Site) Fields { return f.text(CodeStacktrace, stacktrace(stack)) }

// HolderStack adds lock.holder.stacktrace.
func (f Fields) HolderStack(stack []trace.Site) Fields {
	return f.text(HolderStacktrace, stacktrace(stack))
}

func (f Fields) lock(l trace.Lock) Fields {
	return append(f, Name.String(l.Name), ID.Int64(int64(l.ID)), Kind.String(string(l.Kind)))
}

func (f Fields) mode(l trace.Lock, mode aqs.Mode, count int64) Fields {
	if l.Kind == aqs.KindCond || l.Kind == aqs.KindLatch {
		return f
	}
	if f = append(f, Mode.String(mode.String())); l.Kind == aqs.KindSemaphore {
		f = append(f, Permits.Int64(count))
	}
	return f
}

func (f Fields) actor(a trace.Actor) Fields {
	f = append(f, Goroutine.Int64(a.Goroutine))
	if site := a.Site(); site.Function != "" {
		f = append(f, CodeFunction.String(site.Function), CodeFile.String(site.File), CodeLine.Int(site.Line))
	}
	return f
}

func (f Fields) waiter(l trace.Lock, w trace.Waiter) Fields {
	return f.lock(l).mode(l, w.Mode, w.Count).with(ms(WaitMS, w.Duration)).actor(w.Actor)
}

func (f Fields) holder(a trace.Actor, mode aqs.Mode, depth int) Fields {
	return f.with(HolderGoroutine.Int64(a.Goroutine), HolderMode.String(mode.String()), HolderDepth.Int(depth)).
		text(HolderFunction, a.Site().Function).text(HolderSite, place(a.Stack)).
		request(HolderTraceID, HolderSpanID, a.Request)
}

func ms(key attribute.Key, d time.Duration) attribute.KeyValue { return key.Float64(Milliseconds(d)) }

// Milliseconds is the unit of every field that ends in _ms.
func Milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

func place(stack []trace.Site) string {
	if len(stack) == 0 {
		return ""
	}
	return fmt.Sprintf("%s:%d", stack[0].File, stack[0].Line)
}

func stacktrace(stack []trace.Site) string {
	var b strings.Builder
	for _, s := range stack {
		fmt.Fprintf(&b, "%s\n\t%s:%d\n", s.Function, s.File, s.Line)
	}
	return b.String()
}

// OutcomeOf returns the value of lock.outcome for a wait that ended with err.
func OutcomeOf(err error) string {
	switch {
	case err == nil:
		return outcomeAcquired
	case errors.Is(err, context.DeadlineExceeded):
		return outcomeTimeout
	case errors.Is(err, context.Canceled):
		return outcomeCancelled
	}
	return outcomePanic
}
