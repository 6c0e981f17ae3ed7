package spans

import (
	"time"

	"go.opentelemetry.io/otel/codes"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/exporters/internal/fields"
	"github.com/lockspan/lockspan/trace"
)

// This file makes the spans of stalls, deadlocks and lock orders.

// maxRequests bounds the requests of one cycle that get a span or a link.
const maxRequests = 8

// alert places the spans of a hang, which a goroutine has been in for a time.
func (s *Sink) alert(a trace.Actor, start time.Time, d time.Duration, draw func(parent oteltrace.SpanContext)) {
	spans := drawingOf(a, start, d, draw)
	spans.alert = true
	s.place(spans)
}

func (s *Sink) stall(r *trace.Stall) {
	waiter := r.Waiters[0]
	now := waiter.Start.Add(waiter.Duration)
	var requests []oteltrace.SpanContext
	for _, h := range r.Holders {
		requests = append(requests, h.Request)
	}
	s.alert(waiter.Actor, waiter.Start, waiter.Duration, func(parent oteltrace.SpanContext) {
		f, lists := fields.OfStall(r)
		span := s.start(parent, named(fields.Stall, r.Lock), waiter.Start, f, requests...)
		if span.SpanContext().IsSampled() && len(r.Chain()) > 0 {
			s.chain(span.SpanContext(), &r.Contention, waiter.Start, now)
		}
		endAlert(span, "stall", now, lists...)
	})
}

// victim repeats a stall in the trace of another of its waiters.
func (s *Sink) victim(r *trace.Victim) {
	own := *r.Stall
	own.Waiters = []trace.Waiter{r.Waiter}
	s.stall(&own)
}

// chain draws the waits behind a stall like those behind a wait that has ended: a holder, beneath
// it that holder's own wait, and so on. All end now, and none begins before its parent.
func (s *Sink) chain(parent oteltrace.SpanContext, c *trace.Contention, from, now time.Time) {
	// descend adds a child that has lasted for age, if that is known, and makes it the parent of the next.
	descend := func(name string, age time.Duration, f fields.Fields, related ...oteltrace.SpanContext) {
		if began := now.Add(-age); age > 0 && began.After(from) {
			from = began
		}
		span := s.start(parent, name, from, f, related...)
		span.End(oteltrace.WithTimestamp(now))
		parent = span.SpanContext()
	}
	for depth := 0; len(c.Holders) > 0; depth++ {
		h := c.Holders[0]
		descend(blockedBy(h.Actor), c.Held, fields.OfHolder(h).LockName(c.Lock), h.Request)
		if h.Blocked == nil || depth == fields.MaxNested {
			return
		}
		c = h.Blocked
		descend(named(fields.Wait, c.Lock), c.Waiters[0].Duration, fields.OfContention(c).Nested())
	}
}

// deadlock makes a span in each request of the cycle that may be sampled, or else one root.
func (s *Sink) deadlock(r *trace.Deadlock) {
	var links []trace.Link
	var requests []oteltrace.SpanContext
	for _, l := range r.Cycle {
		if maySample(l.Request) && len(links) < maxRequests {
			links = append(links, l)
			requests = append(requests, l.Request)
		}
	}
	if len(links) == 0 {
		links = r.Cycle[:1]
	}
	for _, l := range links {
		s.alert(l.Actor, l.Start, l.Duration, func(parent oteltrace.SpanContext) {
			f, cycle := fields.OfDeadlock(r, l.Wants)
			span := s.start(parent, named(fields.Deadlock, l.Wants), l.Start, f, requests...)
			endAlert(span, "deadlock", l.Start.Add(l.Duration), cycle)
		})
	}
}

// order makes one span, in the request that closed the cycle.
func (s *Sink) order(r *trace.Order) {
	var requests []oteltrace.SpanContext
	for _, n := range r.Cycle[:min(len(r.Cycle), maxRequests)] {
		requests = append(requests, n.Request)
	}
	s.alert(r.Cycle[0].Actor, r.Time, 0, func(parent oteltrace.SpanContext) {
		f, cycle := fields.OfOrder(r)
		span := s.start(parent, named(fields.Order, r.Cycle[0].Inner), r.Time, f, requests...)
		endAlert(span, "order", r.Time, cycle)
	})
}

// endAlert adds an event for each item of the lists, and ends span as an error.
func endAlert(span oteltrace.Span, problem string, at time.Time, lists ...fields.List) {
	for _, list := range lists {
		for _, f := range list.Items {
			span.AddEvent(list.Key, oteltrace.WithTimestamp(at), oteltrace.WithAttributes(f...))
		}
	}
	span.SetAttributes(fields.OfAlert(problem)...)
	span.SetStatus(codes.Error, problem)
	span.End(oteltrace.WithTimestamp(at))
}
