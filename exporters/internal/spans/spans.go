// Package spans turns records into back-dated OpenTelemetry spans.
//
// A hang in a request that is not sampled starts a trace of its own, subject to
// sampling. A wait or stall has at most 16 nested waits: its chain, and then any that
// took at least 1% of it.
package spans

import (
	"context"
	"slices"
	"time"

	"go.opentelemetry.io/otel/codes"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/exporters/internal/vocab"
	"github.com/lockspan/lockspan/trace"
)

// maxRequestsTold bounds the requests of one deadlock that each get a span.
const maxRequestsTold = 8

type writer struct {
	tracer  func() oteltrace.Tracer
	minWait time.Duration
	roots   roots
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
		return r.Duration >= w.minWait && w.hasPlace(r.Request, r.Duration)
	case *trace.Hold:
		// An exporter that holds a lock while it sends would otherwise make a span
		// with every batch, and so another batch, for ever.
		matters := r.Request.IsValid() || r.WaitersBlocked > 0
		return matters && r.Duration >= w.minWait && w.hasPlace(r.Request, r.Duration)
	case *trace.Await:
		return r.Duration >= w.minWait && r.Request.IsSampled()
	case *trace.Summary:
		return r.Request.IsSampled()
	case *trace.Stall, *trace.Victim, *trace.Deadlock, *trace.Order:
		return true
	}
	return false
}

// hasPlace is false under an unsampled request, whose span will never arrive.
func (w *writer) hasPlace(request oteltrace.SpanContext, length time.Duration) bool {
	return request.IsSampled() || !request.IsValid() && w.roots.allow(time.Now(), length)
}

func (w *writer) write(r trace.Record) {
	switch r := r.(type) {
	case *trace.Wait:
		w.wait(r)
	case *trace.Hold:
		w.start(r.Request, vocab.Hold+" "+r.Lock.Name, r.Start, vocab.OfHold(r).Stack(r.Stack)).End(after(r.Start, r.Duration))
	case *trace.Await:
		w.start(r.Request, vocab.Await+" "+r.Lock.Name, r.Start, vocab.OfAwait(r), r.Signaller.Request).End(after(r.Start, r.Duration))
	case *trace.Summary:
		w.start(r.Request, vocab.Summary+" "+r.Lock.Name, r.Start, vocab.OfSummary(r).HolderStack(r.Holder.Stack), r.Holder.Request).
			End(after(r.Start, r.Duration))
	case *trace.Stall:
		w.stall(r)
	case *trace.Victim:
		own := *r.Stall
		own.Waiters = []trace.Waiter{r.Waiter}
		w.stall(&own)
	case *trace.Deadlock:
		w.deadlock(r)
	case *trace.Order:
		w.order(r)
	}
}

func after(start time.Time, d time.Duration) oteltrace.SpanEndOption {
	return oteltrace.WithTimestamp(start.Add(d))
}

// start begins a span under parent, or a root if parent is not sampled. It links
// only to other traces: Jaeger's UI can take a link within a trace for a parent,
// and a cycle of those blanks the page.
func (w *writer) start(parent oteltrace.SpanContext, name string, at time.Time, f vocab.Fields, related ...oteltrace.SpanContext) oteltrace.Span {
	ctx := context.Background()
	if parent.IsSampled() {
		ctx = oteltrace.ContextWithSpanContext(ctx, parent)
	}
	options := []oteltrace.SpanStartOption{oteltrace.WithTimestamp(at), oteltrace.WithAttributes(f...)}
	for i, other := range related {
		if other.IsSampled() && other.TraceID() != parent.TraceID() && !slices.ContainsFunc(related[:i], other.Equal) {
			options = append(options, oteltrace.WithLinks(oteltrace.Link{SpanContext: other}))
		}
	}
	_, span := w.tracer().Start(ctx, name, options...)
	return span
}

func (w *writer) wait(r *trace.Wait) {
	span := w.start(r.Request, vocab.Wait+" "+r.Lock.Name, r.Start, vocab.OfWait(r).Stack(r.Stack))
	defer span.End(after(r.Start, r.Duration))
	if !span.SpanContext().IsSampled() {
		return
	}
	for _, step := range r.Steps {
		span.AddEvent(step.Hook, oteltrace.WithTimestamp(step.Time), oteltrace.WithAttributes(vocab.OfStep(step)...))
	}
	if r.Err != nil {
		span.SetStatus(codes.Error, r.Err.Error())
	}
	for _, b := range vocab.Shown(r) {
		w.blame(span.SpanContext(), r.Lock, b)
	}
}

// blame makes a holder's span, and beneath it those of the holder's own waits.
func (w *writer) blame(wait oteltrace.SpanContext, l trace.Lock, b trace.Blame) {
	requests := []oteltrace.SpanContext{b.Request}
	for _, member := range b.Group {
		requests = append(requests, member.Request)
	}
	f := vocab.OfBlame(b).LockName(l).HolderStack(b.Stack)
	span := w.start(wait, vocab.BlockedBy+" "+vocab.Who(b.Actor).Name(), b.Start, f, requests...)
	defer span.End(oteltrace.WithTimestamp(b.End))
	for _, own := range b.Blocked {
		nested := w.start(span.SpanContext(), vocab.Wait+" "+own.Lock.Name, own.Start, vocab.OfBlocked(own).Stack(own.Stack))
		if own.By != nil {
			w.blame(nested.SpanContext(), own.Lock, *own.By)
		}
		nested.End(after(own.Start, own.Duration))
	}
}

func (w *writer) stall(r *trace.Stall) {
	waiter := r.Waiters[0]
	var requests []oteltrace.SpanContext
	for _, h := range r.Holders {
		requests = append(requests, h.Request)
	}
	f, lists := vocab.OfStall(r)
	span, now := w.start(waiter.Request, vocab.Stall+" "+r.Lock.Name, waiter.Start, f, requests...), waiter.Start.Add(waiter.Duration)
	if span.SpanContext().IsSampled() && len(r.Chain()) > 0 {
		w.chain(span.SpanContext(), &r.Contention, waiter.Start, now)
	}
	endAlert(span, "stall", now, lists...)
}

// chain draws the waits behind a stall like those behind a wait that has ended.
func (w *writer) chain(parent oteltrace.SpanContext, c *trace.Contention, from, now time.Time) {
	nest := func(name string, since time.Duration, f vocab.Fields, related ...oteltrace.SpanContext) {
		if since > 0 && now.Add(-since).After(from) {
			from = now.Add(-since)
		}
		span := w.start(parent, name, from, f, related...)
		span.End(oteltrace.WithTimestamp(now))
		parent = span.SpanContext()
	}
	for depth := 0; len(c.Holders) > 0; depth++ {
		h := c.Holders[0]
		nest(vocab.BlockedBy+" "+vocab.Who(h.Actor).Name(), c.Held, vocab.OfHolder(h).LockName(c.Lock), h.Request)
		if c = h.Blocked; c == nil || depth == vocab.MaxNested {
			return
		}
		nest(vocab.Wait+" "+c.Lock.Name, c.Waiters[0].Duration, vocab.OfContention(c).Nested())
	}
}

// deadlock tells each sampled request of the cycle, or else makes one root.
func (w *writer) deadlock(r *trace.Deadlock) {
	var told []trace.Link
	var requests []oteltrace.SpanContext
	for _, l := range r.Cycle {
		if l.Request.IsSampled() && len(told) < maxRequestsTold {
			told, requests = append(told, l), append(requests, l.Request)
		}
	}
	if len(told) == 0 {
		told = r.Cycle[:1]
	}
	for _, l := range told {
		f, cycle := vocab.OfDeadlock(r, l.Wants)
		span := w.start(l.Request, vocab.Deadlock+" "+l.Wants.Name, l.Start, f, requests...)
		endAlert(span, "deadlock", l.Start.Add(l.Duration), cycle)
	}
}

func (w *writer) order(r *trace.Order) {
	var requests []oteltrace.SpanContext
	for _, n := range r.Cycle[:min(len(r.Cycle), maxRequestsTold)] {
		requests = append(requests, n.Request)
	}
	f, cycle := vocab.OfOrder(r)
	span := w.start(requests[0], vocab.Order+" "+r.Cycle[0].Inner.Name, r.Time, f, requests...)
	endAlert(span, "order", r.Time, cycle)
}

func endAlert(span oteltrace.Span, problem string, at time.Time, lists ...vocab.List) {
	for _, list := range lists {
		for _, f := range list.Items {
			span.AddEvent(list.Key, oteltrace.WithTimestamp(at), oteltrace.WithAttributes(f...))
		}
	}
	span.SetAttributes(vocab.OfAlert(problem)...)
	span.SetStatus(codes.Error, problem)
	span.End(oteltrace.WithTimestamp(at))
}
