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
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/trace"
)

// Fields is a list of attributes that spans and log lines both use. Its methods
// append, and leave out what is not known.
type Fields []attribute.KeyValue

// List is an array of objects in a log line, and events on a span.
type List struct {
	Key   attribute.Key
	Items []Fields
}

func (f Fields) with(more ...attribute.KeyValue) Fields { return append(f, more...) }

func (f Fields) text(key attribute.Key, value string) Fields {
	if value == "" {
		return f
	}
	return append(f, key.String(value))
}

func (f Fields) texts(key attribute.Key, values []string) Fields {
	if len(values) == 0 {
		return f
	}
	return append(f, key.StringSlice(values))
}

func (f Fields) positive(key attribute.Key, n int64) Fields {
	if n <= 0 {
		return f
	}
	return append(f, key.Int64(n))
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

func (f Fields) trace(key attribute.Key, span oteltrace.SpanContext) Fields {
	if !span.IsValid() {
		return f
	}
	return append(f, key.String(span.TraceID().String()))
}

// Request adds trace_id and span_id.
func (f Fields) Request(span oteltrace.SpanContext) Fields { return f.request(TraceID, SpanID, span) }

// Start adds lock.start, since a logger's own time is late and may be whole seconds.
func (f Fields) Start(t time.Time) Fields {
	return append(f, Start.String(t.UTC().Format("2006-01-02T15:04:05.000000Z")))
}

// Stack adds code.stacktrace.
func (f Fields) Stack(stack []trace.Site) Fields { return f.text(CodeStacktrace, stacktrace(stack)) }

// HolderStack adds lock.holder.stacktrace.
func (f Fields) HolderStack(stack []trace.Site) Fields {
	return f.text(HolderStacktrace, stacktrace(stack))
}

// Callers adds lock.callers, which stands in for a stack on a log line.
func (f Fields) Callers(stack []trace.Site) Fields { return f.texts(Callers, callers(stack)) }

// HolderCallers adds lock.holder.callers.
func (f Fields) HolderCallers(stack []trace.Site) Fields {
	return f.texts(HolderCallers, callers(stack))
}

func (f Fields) lock(l trace.Lock) Fields {
	return append(f, Name.String(l.Name), ID.Int64(int64(l.ID)), Kind.String(string(l.Kind)))
}

func (f Fields) mode(l trace.Lock, mode aqs.Mode, count int64) Fields {
	if l.Kind == aqs.KindCond || l.Kind == aqs.KindLatch {
		return f
	}
	if f = append(f, Mode.String(mode.String())); l.Kind == aqs.KindSemaphore || l.Kind == aqs.KindGate {
		f = append(f, Permits.Int64(count))
	}
	return f
}

func (f Fields) actor(a trace.Actor) Fields {
	f = f.positive(Goroutine, a.Goroutine).text(RequestName, a.RequestName).flag(RequestInherited, a.Inherited)
	if site := a.Site(); site.Function != "" {
		f = append(f, CodeFunction.String(site.Function), CodeFile.String(site.File), CodeLine.Int(site.Line))
	}
	return f
}

func (f Fields) waiter(l trace.Lock, w trace.Waiter) Fields {
	return f.lock(l).mode(l, w.Mode, w.Count).with(ms(WaitMS, w.Duration)).actor(w.Actor)
}

func (f Fields) holder(a trace.Actor) Fields {
	return f.positive(HolderGoroutine, a.Goroutine).text(HolderFunction, a.Site().Function).text(HolderSite, place(a.Stack)).
		request(HolderTraceID, HolderSpanID, a.Request).text(HolderRequest, a.RequestName).flag(HolderInherited, a.Inherited)
}

func (f Fields) holding(mode aqs.Mode, depth int) Fields {
	return f.with(HolderMode.String(mode.String()), HolderDepth.Int(depth))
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

const maxCallers = 3

func callers(stack []trace.Site) (names []string) {
	for i := 1; i < min(len(stack), 1+maxCallers); i++ {
		names = append(names, stack[i].String())
	}
	return names
}

// Who names a holder by its function, or else as well as it can.
func Who(a trace.Actor) string {
	switch {
	case a.Site().Function != "":
		return callsite.Short(a.Site().Function)
	case a.Goroutine != 0:
		return fmt.Sprint("goroutine ", a.Goroutine)
	}
	return "an unknown holder"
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
