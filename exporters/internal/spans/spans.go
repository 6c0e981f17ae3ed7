// Package spans turns records into back-dated OpenTelemetry spans, and holds the parts of
// an SDK that lockspan adds: the [Follower], the sampler and the [Delivery] of batches.
//
// A wait's span goes under its request, with a "blocked by" child for each holder, and beneath
// that the holder's own waits. A hang in a request that is not sampled starts a trace of its
// own, subject to sampling.
//
// The [Sink]'s Wants runs on the collector's goroutine, and calls no code of the program's. Its Handle
// runs on the sink's own goroutine, and calls the tracer. The Follower, the sampler and a Delivery's
// OnEnd run on whichever goroutine starts or ends a span.
package spans

import (
	"context"
	"slices"
	"time"

	"go.opentelemetry.io/otel/codes"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/exporters/internal/fields"
	"github.com/lockspan/lockspan/trace"
)

type writer struct {
	tracer  func() oteltrace.Tracer
	minWait time.Duration
	roots   rootLimit
}

// Sink makes spans for records of at least minWait, with whichever tracer is
// current.
func Sink(tracer func() oteltrace.Tracer, minWait time.Duration) trace.Sink {
	w := &writer{tracer: tracer, minWait: minWait}
	return trace.Sink{Handle: w.write, Wants: w.wants}
}

func (w *writer) wants(r trace.Record) bool {
	switch r := r.(type) {
	case *trace.Wait:
		return r.Duration >= w.minWait && w.admits(r.Request, r.Duration)
	case *trace.Hold:
		// An exporter that holds a lock while it sends would otherwise make a span
		// with every batch, and so another batch, for ever.
		matters := r.Request.IsValid() || r.WaitersBlocked > 0
		return matters && r.Duration >= w.minWait && w.admits(r.Request, r.Duration)
	case *trace.Await:
		return r.Duration >= w.minWait && r.Request.IsSampled()
	case *trace.Summary:
		return r.Request.IsSampled()
	case *trace.Stall, *trace.Victim, *trace.Deadlock, *trace.Order:
		return true
	}
	return false
}

// admits reports whether a wait or hold of some length gets a span, given its request.
func (w *writer) admits(request oteltrace.SpanContext, length time.Duration) bool {
	if request.IsValid() {
		return request.IsSampled() // or else the parent's span will never arrive
	}
	return w.roots.allow(time.Now(), length)
}

func (w *writer) write(r trace.Record) {
	switch r := r.(type) {
	case *trace.Wait:
		w.wait(r)
	case *trace.Hold:
		w.hold(r)
	case *trace.Await:
		w.await(r)
	case *trace.Summary:
		w.summary(r)
	case *trace.Stall:
		w.stall(r)
	case *trace.Victim:
		w.victim(r)
	case *trace.Deadlock:
		w.deadlock(r)
	case *trace.Order:
		w.order(r)
	}
}

func endAfter(start time.Time, d time.Duration) oteltrace.SpanEndOption {
	return oteltrace.WithTimestamp(start.Add(d))
}

// start begins a span under parent, or a root if parent is not sampled. It links
// only to other traces: Jaeger's UI can take a link within a trace for a parent,
// and a cycle of those blanks the page.
func (w *writer) start(
	parent oteltrace.SpanContext, name string, at time.Time, f fields.Fields, related ...oteltrace.SpanContext,
) oteltrace.Span {
	ctx := context.Background()
	if parent.IsSampled() {
		ctx = oteltrace.ContextWithSpanContext(ctx, parent)
	}
	options := []oteltrace.SpanStartOption{oteltrace.WithTimestamp(at), oteltrace.WithAttributes(f...)}
	for i, other := range related {
		isRepeat := slices.ContainsFunc(related[:i], other.Equal)
		if other.IsSampled() && other.TraceID() != parent.TraceID() && !isRepeat {
			options = append(options, oteltrace.WithLinks(oteltrace.Link{SpanContext: other}))
		}
	}
	_, span := w.tracer().Start(ctx, name, options...)
	return span
}

// named returns the name of a span about a lock, such as "lock.wait stock".
func named(message string, l trace.Lock) string { return message + " " + l.Name }

// blockedBy returns the name of a holder's span.
func blockedBy(holder trace.Actor) string { return fields.BlockedBy + " " + fields.Who(holder).Name() }

func (w *writer) hold(r *trace.Hold) {
	span := w.start(r.Request, named(fields.Hold, r.Lock), r.Start, fields.OfHold(r).Stack(r.Stack))
	span.End(endAfter(r.Start, r.Duration))
}

func (w *writer) await(r *trace.Await) {
	span := w.start(r.Request, named(fields.Await, r.Lock), r.Start, fields.OfAwait(r), r.Signaller.Request)
	span.End(endAfter(r.Start, r.Duration))
}

func (w *writer) summary(r *trace.Summary) {
	f := fields.OfSummary(r).HolderStack(r.Holder.Stack)
	span := w.start(r.Request, named(fields.Summary, r.Lock), r.Start, f, r.Holder.Request)
	span.End(endAfter(r.Start, r.Duration))
}

func (w *writer) wait(r *trace.Wait) {
	span := w.start(r.Request, named(fields.Wait, r.Lock), r.Start, fields.OfWait(r).Stack(r.Stack))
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
	for _, b := range fields.Shown(r) {
		w.blame(span.SpanContext(), r.Lock, b)
	}
}

// blame makes a holder's span, and beneath it those of the holder's own waits.
func (w *writer) blame(wait oteltrace.SpanContext, l trace.Lock, b trace.Blame) {
	requests := []oteltrace.SpanContext{b.Request}
	for _, member := range b.Group {
		requests = append(requests, member.Request)
	}
	f := fields.OfBlame(b).LockName(l).HolderStack(b.Stack)
	span := w.start(wait, blockedBy(b.Actor), b.Start, f, requests...)
	defer span.End(oteltrace.WithTimestamp(b.End))
	for _, own := range b.Blocked {
		f := fields.OfBlocked(own).Stack(own.Stack)
		nested := w.start(span.SpanContext(), named(fields.Wait, own.Lock), own.Start, f)
		if own.By != nil {
			w.blame(nested.SpanContext(), own.Lock, *own.By)
		}
		nested.End(endAfter(own.Start, own.Duration))
	}
}
