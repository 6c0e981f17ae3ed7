package spans

import (
	"slices"
	"time"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/exporters/internal/fields"
	"github.com/lockspan/lockspan/trace"
)

// This file finds each record's spans their parent.
//
// A request is untraced if the program has no span for it. We then make one from its [trace.Request],
// which comes only when it has ended or is stuck. So its other records are kept back until then. They share
// its fate: if it gets no trace, nor do they. Those that come after it find it among the recent requests.
//
// For a stream no such record comes, and one may also be dropped. When a record has been kept for long
// enough, or there is no more room, a stand-in with the request's name takes the place of its span.

// maxKeptBack allows for the default rate of records, for the default patience.
const maxKeptBack = 4096

// drawing is the spans that one record has in one request.
type drawing struct {
	trace.Actor // its Goroutine is 0 if any will do
	start, end  time.Time

	// alert marks a hang. It is shown even if its request would not have been.
	alert bool

	draw func(parent oteltrace.SpanContext)

	due time.Time // when it is kept back no longer
}

func drawingOf(a trace.Actor, start time.Time, d time.Duration, draw func(parent oteltrace.SpanContext)) *drawing {
	return &drawing{Actor: a, start: start, end: start.Add(d), draw: draw}
}

// requestKey is not unique, since a caller may send one traceparent with many requests.
type requestKey struct {
	trace oteltrace.TraceID
	span  oteltrace.SpanID
}

func keyOf(request oteltrace.SpanContext) requestKey {
	return requestKey{request.TraceID(), request.SpanID()}
}

// hasOnlyTraceID is true of a request that has neither a span nor a caller's.
func hasOnlyTraceID(request oteltrace.SpanContext) bool {
	return request.HasTraceID() && !request.HasSpanID()
}

func isUntraced(request oteltrace.SpanContext) bool {
	return request.IsRemote() || hasOnlyTraceID(request)
}

// maySample is false if the program or its caller has decided against a trace for the request.
func maySample(request oteltrace.SpanContext) bool {
	return request.IsSampled() || hasOnlyTraceID(request)
}

// awaitsRequest reports whether a request's span is ours to make. A remote span with no name did not
// come from a server, but from the program, in a context.
func (s *Sink) awaitsRequest(request oteltrace.SpanContext, name string) bool {
	return s.config.Patience > 0 && name != "" && isUntraced(request) && maySample(request)
}

// knownRequest is what is remembered of a request's record.
type knownRequest struct {
	span       oteltrace.SpanContext // ours; zero if the limit on roots refused it, or the program has its own
	goroutine  int64
	start, end time.Time
	stuck      bool
	mainPart   string
}

// owns tells apart the requests that have d's key.
func (r *knownRequest) owns(d *drawing) bool {
	if hasOnlyTraceID(d.Request) {
		return true
	}
	onItsGoroutine := d.Goroutine == r.goroutine || d.Goroutine == 0 || d.Inherited
	meanwhile := !d.end.Before(r.start) && (r.stuck || !d.start.After(r.end))
	return onItsGoroutine && meanwhile
}

// settles reports whether d need not wait for a later record of r.
func (r *knownRequest) settles(d *drawing) bool {
	if d.alert {
		return r.span.IsValid()
	}
	return !r.stuck || r.span.IsValid() && !d.end.After(r.end)
}

// ownerOf returns d's request, or nil if no record of that is remembered.
func (s *Sink) ownerOf(d *drawing) *knownRequest {
	if r, found := s.untraced.get(keyOf(d.Request)); found && r.owns(d) {
		return r
	}
	return nil
}

// place draws d under its request, now or once that has a span.
func (s *Sink) place(d *drawing) {
	if !s.awaitsRequest(d.Request, d.RequestName) {
		s.through(d.Request, func() { d.draw(d.Request) })
		return
	}
	if r := s.ownerOf(d); r != nil && r.settles(d) {
		s.drawUnder(r.span, d)
		return
	}
	d.due = time.Now().Add(s.config.Patience)
	s.keptBack = append(s.keptBack, d)
	if len(s.keptBack) > maxKeptBack {
		s.releaseOldest()
	}
}

// drawUnder draws beneath a span that we have made for a request, unless it has been refused.
func (s *Sink) drawUnder(parent oteltrace.SpanContext, drawings ...*drawing) {
	for _, d := range drawings {
		if parent.IsSampled() || d.alert {
			s.through(d.Request, func() { d.draw(parent) })
		}
	}
}

// take removes the matching ones from those that are kept back for a request.
func (s *Sink) take(request oteltrace.SpanContext, matches func(*drawing) bool) (taken []*drawing) {
	key := keyOf(request)
	s.keptBack = slices.DeleteFunc(s.keptBack, func(d *drawing) bool {
		if keyOf(d.Request) != key || !matches(d) {
			return false
		}
		taken = append(taken, d)
		return true
	})
	return taken
}

// admitsRequest applies the limit on roots to an untraced request that has these drawings.
// It does not apply if a caller has asked for the trace.
func (s *Sink) admitsRequest(request oteltrace.SpanContext, candidate root, drawings []*drawing) bool {
	hasAlert := slices.ContainsFunc(drawings, func(d *drawing) bool { return d.alert })
	return request.IsValid() || hasAlert || s.roots.allow(time.Now(), candidate)
}

// releaseOldest stops waiting for the request that has been waited for longest.
// It may run on the timer's goroutine, where a panic in the program's tracer would end the process.
func (s *Sink) releaseOldest() {
	defer func() { _ = recover() }()
	oldest := s.keptBack[0]
	if r := s.ownerOf(oldest); r != nil && r.span.IsValid() { // it is still stuck
		s.drawUnder(r.span, s.take(oldest.Request, r.owns)...)
		return
	}
	drawings := s.take(oldest.Request, func(d *drawing) bool { return d.RequestName == oldest.RequestName })
	s.drawUnder(s.standIn(drawings), drawings...)
}

// standIn makes a span that covers one request's drawings. It is no server's span, since it does not
// have the request's duration.
func (s *Sink) standIn(drawings []*drawing) (made oteltrace.SpanContext) {
	first := drawings[0]
	start, end := first.start, first.end
	for _, d := range drawings {
		start = earlier(start, d.start)
		end = later(end, d.end)
	}
	if !s.admitsRequest(first.Request, root{length: end.Sub(start)}, drawings) {
		return made
	}
	s.through(first.Request, func() {
		span := s.start(first.Request, first.RequestName, start, fields.OfStandIn(first.RequestName))
		span.End(oteltrace.WithTimestamp(end))
		made = span.SpanContext()
	})
	return made
}

// releaseDue releases what has been kept back for long enough, and sets the timer for the rest.
// With nothing kept back there is no timer, so an idle process stays asleep.
func (s *Sink) releaseDue() {
	for len(s.keptBack) > 0 && !time.Now().Before(s.keptBack[0].due) {
		s.releaseOldest()
	}
	switch {
	case len(s.keptBack) > 0 && s.timer == nil:
		s.timer = time.AfterFunc(time.Until(s.keptBack[0].due), s.onTimer)
	case len(s.keptBack) == 0 && s.timer != nil:
		s.timer.Stop()
		s.timer = nil
	}
}

func (s *Sink) onTimer() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.timer = nil
	s.releaseDue()
}

// Flush makes the spans of all that is kept back.
func (s *Sink) Flush() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for len(s.keptBack) > 0 {
		s.releaseOldest()
	}
	s.releaseDue()
}

func earlier(a, b time.Time) time.Time {
	if b.Before(a) {
		return b
	}
	return a
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
