package follow

import (
	"context"
	"reflect"
	"sync/atomic"
	"time"
	"unsafe"

	"go.opentelemetry.io/otel/trace"
)

// The SDK's methods copy whole structures, and most take the span's mutex. So the three
// fields that never change once a span has started are read where they lie, if
// reflection finds them with the expected names and types. Any other span is asked.

// ids name a span. They lie at the start of a SpanContext, whose methods would copy it.
type ids struct {
	trace trace.TraceID
	span  trace.SpanID
}

func idsOf(span trace.SpanContext) *ids { return &ids{span.TraceID(), span.SpanID()} }

// equal is ==, which would call the runtime.
func (a *ids) equal(b *ids) bool { return a.span == b.span && a.trace == b.trace }

// layout says where one of the SDK's types has those fields.
type layout struct {
	methods                            unsafe.Pointer // nil if the type has not got them
	idsAt, parentAt, remoteAt, startAt uintptr
}

// Each is learnt from the first of the SDK's spans that starts, or ends, and never
// changes. A span that has ended is a copy, of another type.
var spanLayout, endedLayout atomic.Pointer[layout]

// face is the runtime's representation of an interface value.
type face struct{ methods, value unsafe.Pointer }

func faceOf[I Identified](span I) face { return *(*face)(unsafe.Pointer(&span)) }

// learn keeps the layout of span's type in known, if it is the first of the SDK's.
func learn[I Identified](known *atomic.Pointer[layout], span I) {
	t := reflect.TypeOf(span)
	if known.Load() != nil || !fromSDK(t) {
		return
	}
	l, ok := layoutOf(t.Elem())
	if ok {
		l.methods = faceOf(span).methods
	}
	known.CompareAndSwap(nil, &l)
}

func layoutOf(span reflect.Type) (l layout, ok bool) {
	ok = true
	offset := func(in reflect.Type, name string, want reflect.Type) uintptr {
		if ok = ok && in.Kind() == reflect.Struct; !ok {
			return 0
		}
		field, found := in.FieldByName(name)
		ok = found && len(field.Index) == 1 && field.Type == want
		return field.Offset
	}
	spanContext := reflect.TypeFor[trace.SpanContext]()
	l.idsAt = offset(span, "spanContext", spanContext)
	l.parentAt = offset(span, "parent", spanContext)
	l.remoteAt = l.parentAt + offset(spanContext, "remote", reflect.TypeFor[bool]())
	l.startAt = offset(span, "startTime", reflect.TypeFor[time.Time]())
	traceAt := offset(spanContext, "traceID", reflect.TypeFor[trace.TraceID]())
	spanAt := offset(spanContext, "spanID", reflect.TypeFor[trace.SpanID]())
	return l, ok && traceAt == unsafe.Offsetof(ids{}.trace) && spanAt == unsafe.Offsetof(ids{}.span)
}

func (l *layout) fits(f face) bool { return l != nil && l.methods == f.methods }

func (l *layout) ids(span unsafe.Pointer) *ids { return (*ids)(unsafe.Add(span, l.idsAt)) }

func (l *layout) start(span unsafe.Pointer) time.Time {
	return *(*time.Time)(unsafe.Add(span, l.startAt))
}

func (l *layout) span(at unsafe.Pointer) trace.Span {
	return *(*trace.Span)(unsafe.Pointer(&face{l.methods, at}))
}

// newSpan is what is needed of a span that has just started.
type newSpan struct {
	state  unsafe.Pointer // for its node
	ids    *ids
	parent *ids // nil unless it carries on a trace within this process
}

func inspect(parent context.Context, span trace.Span) newSpan {
	l, f := spanLayout.Load(), faceOf(span)
	if !l.fits(f) {
		learn(&spanLayout, span)
		return ask(parent, span)
	}
	s := newSpan{f.value, l.ids(f.value), (*ids)(unsafe.Add(f.value, l.parentAt))}
	if s.parent.trace != s.ids.trace || *(*bool)(unsafe.Add(f.value, l.remoteAt)) {
		s.parent = nil
	}
	return s
}

// ask is inspect by way of the span's methods.
func ask(parent context.Context, span trace.Span) newSpan {
	st := &status{span: span, ids: *idsOf(span.SpanContext()), start: startOf(span)}
	s := newSpan{state: st.state(), ids: &st.ids}
	if from := trace.SpanContextFromContext(parent); from.TraceID() == s.ids.trace && !from.IsRemote() {
		s.parent = idsOf(from)
	}
	return s
}

// idsOfEnded returns the ids of a span that has ended.
func idsOfEnded(span Identified) *ids {
	if l, f := endedLayout.Load(), faceOf(span); l.fits(f) {
		return l.ids(f.value)
	}
	learn(&endedLayout, span)
	return idsOf(span.SpanContext())
}
