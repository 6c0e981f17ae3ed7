// Package spans turns records into back-dated OpenTelemetry spans, and holds the parts of
// an SDK that lockspan adds: the [Follower], the sampler and the [Delivery] of batches.
//
// A wait's span goes under its request, with a "blocked by" child for each holder, and beneath
// that the holder's own waits. A hang in a request that is not sampled starts a trace of its
// own, subject to sampling. A slow request gets a span for each part of its time (request.go), and
// one for itself if the program has made none (untraced.go).
//
// The [Sink]'s Wants runs on the collector's goroutine, and calls no code of the program's. Its Handle
// runs on the sink's own goroutine, and calls the tracer. So does a timer, while records are kept back.
// The Follower, the sampler and a Delivery's OnEnd run on whichever goroutine starts or ends a span.
package spans

import (
	"context"
	"slices"
	"sync"
	"time"

	"go.opentelemetry.io/otel/codes"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/exporters/internal/fields"
	"github.com/lockspan/lockspan/trace"
)

// Config is what a [Sink] is given.
type Config struct {
	MinWait time.Duration // the shortest wait, hold or await that gets a span

	// Patience is how long a record is kept back for that of its request. It is 0 if requests have none.
	Patience time.Duration

	// WithTracer calls draw with the tracer for a request, which may be none. If there is no
	// tracer, or no room for more spans, it does not.
	WithTracer func(request oteltrace.SpanContext, draw func(oteltrace.Tracer))

	// OnRequestSpan, if set, is told of each trace in which the sink has made a request's own span.
	OnRequestSpan func(oteltrace.TraceID)
}

// Sink makes the spans of records.
type Sink struct {
	config Config
	roots  rootLimit

	mu           sync.Mutex       // guards the rest
	tracer       oteltrace.Tracer // set only during through
	keptBack     []*drawing       // oldest first
	timer        *time.Timer      // for the first of those
	untraced     recent[requestKey, *knownRequest]
	stuck        recent[stuckKey, *knownRequest] // those that have been shown, and have not ended
	shownHolders recent[shownHolder, struct{}]
}

// NewSink returns a Sink, which must be flushed after its last record.
func NewSink(config Config) *Sink { return &Sink{config: config} }

// Wants is that of a [trace.Sink].
func (s *Sink) Wants(r trace.Record) bool {
	minWait := s.config.MinWait
	switch r := r.(type) {
	case *trace.Wait:
		return r.Duration >= minWait && s.admits(&r.Actor, r.Duration)
	case *trace.Hold:
		// An exporter that holds a lock while it sends would otherwise make a span
		// with every batch, and so another batch, for ever.
		matters := r.Request.IsValid() || r.WaitersBlocked > 0
		return matters && r.Duration >= minWait && s.admits(&r.Actor, r.Duration)
	case *trace.Await:
		return r.Duration >= minWait && r.Request.IsSampled()
	case *trace.Summary:
		return r.Request.IsSampled() || s.awaitsRequest(r.Request, r.RequestName)
	case *trace.Request:
		return maySample(r.Span)
	case *trace.Stall, *trace.Victim, *trace.Deadlock, *trace.Order:
		return true
	}
	return false
}

// admits reports whether a wait or hold of some length may get a span, given its request.
func (s *Sink) admits(a *trace.Actor, length time.Duration) bool {
	if a.Request.IsValid() {
		return a.Request.IsSampled() // or else the parent's span will never arrive
	}
	return s.awaitsRequest(a.Request, a.RequestName) || s.roots.allow(time.Now(), root{length: length})
}

// Handle is that of a [trace.Sink].
func (s *Sink) Handle(r trace.Record) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch r := r.(type) {
	case *trace.Wait:
		s.place(drawingOf(r.Actor, r.Start, r.Duration, func(parent oteltrace.SpanContext) { s.wait(parent, r) }))
	case *trace.Hold:
		s.place(drawingOf(r.Actor, r.Start, r.Duration, func(parent oteltrace.SpanContext) { s.hold(parent, r) }))
	case *trace.Await:
		s.place(drawingOf(r.Actor, r.Start, r.Duration, func(parent oteltrace.SpanContext) { s.await(parent, r) }))
	case *trace.Summary:
		whoever := trace.Actor{Request: r.Request, RequestName: r.RequestName}
		s.place(drawingOf(whoever, r.Start, r.Duration, func(parent oteltrace.SpanContext) { s.summary(parent, r) }))
	case *trace.Request:
		s.request(r)
	case *trace.Stall:
		s.stall(r)
	case *trace.Victim:
		s.victim(r)
	case *trace.Deadlock:
		s.deadlock(r)
	case *trace.Order:
		s.order(r)
	}
	s.releaseDue()
}

// through calls draw with s.tracer set to that of a request, unless it has none.
func (s *Sink) through(request oteltrace.SpanContext, draw func()) {
	defer func() { s.tracer = nil }() // it would keep the provider alive
	s.config.WithTracer(request, func(tracer oteltrace.Tracer) {
		s.tracer = tracer
		draw()
	})
}

func endAfter(start time.Time, d time.Duration) oteltrace.SpanEndOption {
	return oteltrace.WithTimestamp(start.Add(d))
}

// contextUnder returns one in which a span becomes parent's child, or a root if parent is not sampled.
// If parent has only a trace id, the SDK makes a root that has that id.
func contextUnder(parent oteltrace.SpanContext) context.Context {
	if !maySample(parent) {
		return context.Background()
	}
	return oteltrace.ContextWithSpanContext(context.Background(), parent)
}

// start begins a span. It links only to other traces: Jaeger's UI can take a link within a trace
// for a parent, and a cycle of those blanks the page.
func (s *Sink) start(
	parent oteltrace.SpanContext, name string, at time.Time, f fields.Fields, related ...oteltrace.SpanContext,
) oteltrace.Span {
	options := []oteltrace.SpanStartOption{oteltrace.WithTimestamp(at), oteltrace.WithAttributes(f...)}
	for i, request := range related {
		isRepeat := slices.ContainsFunc(related[:i], request.Equal)
		other := s.spanOf(request)
		if other.IsValid() && other.IsSampled() && other.TraceID() != parent.TraceID() && !isRepeat {
			options = append(options, oteltrace.WithLinks(oteltrace.Link{SpanContext: other}))
		}
	}
	_, span := s.tracer.Start(contextUnder(parent), name, options...)
	return span
}

// spanOf returns the span to link to for a request. One that has only a trace id has none until we make it.
func (s *Sink) spanOf(request oteltrace.SpanContext) oteltrace.SpanContext {
	if known, found := s.untraced.get(keyOf(request)); found {
		return known.span
	}
	return request
}

// named returns the name of a span about a lock, such as "lock.wait stock".
func named(message string, l trace.Lock) string { return message + " " + l.Name }

// blockedBy returns the name of a holder's span.
func blockedBy(holder trace.Actor) string { return fields.BlockedBy + " " + fields.Who(holder).Name() }

func (s *Sink) hold(parent oteltrace.SpanContext, r *trace.Hold) {
	span := s.start(parent, named(fields.Hold, r.Lock), r.Start, fields.OfHold(r).Stack(r.Stack))
	span.End(endAfter(r.Start, r.Duration))
}

func (s *Sink) await(parent oteltrace.SpanContext, r *trace.Await) {
	span := s.start(parent, named(fields.Await, r.Lock), r.Start, fields.OfAwait(r), r.Signaller.Request)
	span.End(endAfter(r.Start, r.Duration))
}

func (s *Sink) summary(parent oteltrace.SpanContext, r *trace.Summary) {
	f := fields.OfSummary(r).HolderStack(r.Holder.Stack)
	span := s.start(parent, named(fields.Summary, r.Lock), r.Start, f, r.Holder.Request)
	span.End(endAfter(r.Start, r.Duration))
}

func (s *Sink) wait(parent oteltrace.SpanContext, r *trace.Wait) {
	span := s.start(parent, named(fields.Wait, r.Lock), r.Start, fields.OfWait(r).Stack(r.Stack))
	defer span.End(endAfter(r.Start, r.Duration))
	if !span.SpanContext().IsSampled() {
		return
	}
	for _, step := range r.Steps {
		span.AddEvent(step.Hook, oteltrace.WithTimestamp(step.Time), oteltrace.WithAttributes(fields.OfStep(step)...))
	}
	if r.Err != nil {
		span.SetStatus(codes.Error, r.Err.Error())
	}
	holders := fields.Shown(r)
	for _, b := range holders {
		s.blame(span.SpanContext(), r.Lock, b)
	}
	s.noteWait(r, holders)
}

// blame makes a holder's span, and beneath it those of the holder's own waits.
func (s *Sink) blame(wait oteltrace.SpanContext, l trace.Lock, b trace.Blame) {
	requests := []oteltrace.SpanContext{b.Request}
	for _, member := range b.Group {
		requests = append(requests, member.Request)
	}
	f := fields.OfBlame(b).LockName(l).HolderStack(b.Stack)
	span := s.start(wait, blockedBy(b.Actor), b.Start, f, requests...)
	defer span.End(oteltrace.WithTimestamp(b.End))
	for _, own := range b.Blocked {
		f := fields.OfBlocked(own).Stack(own.Stack)
		nested := s.start(span.SpanContext(), named(fields.Wait, own.Lock), own.Start, f)
		if own.By != nil {
			s.blame(nested.SpanContext(), own.Lock, *own.By)
		}
		nested.End(endAfter(own.Start, own.Duration))
	}
}
