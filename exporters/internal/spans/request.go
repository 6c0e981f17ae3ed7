package spans

import (
	"slices"
	"sort"
	"time"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/exporters/internal/fields"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/routes"
	"github.com/lockspan/lockspan/trace"
)

// This file makes the spans of a request: its own if the program has none, and those of its parts.

// stuckKey tells a stuck request from all others.
type stuckKey struct {
	requestKey
	goroutine int64
}

// request shows a stuck request when it is first found, when its largest part has changed, and when it ends.
func (s *Sink) request(r *trace.Request) {
	key := stuckKey{keyOf(r.Span), r.Goroutine}
	known := &knownRequest{goroutine: r.Goroutine, start: r.Start, end: r.Start.Add(r.Duration), stuck: r.Stuck}
	if len(r.Parts) > 0 {
		known.mainPart = routes.Phrase(&r.Parts[0].Cause)
	}
	shown, wasShown := s.stuck.get(key)
	if wasShown && r.Stuck && known.mainPart == shown.mainPart {
		s.stuck.put(key, shown)
		return
	}

	isShown := true
	if isUntraced(r.Span) {
		isShown = s.untracedRequest(r, known, wasShown)
	} else {
		s.through(r.Span, func() { s.partsInProgramsSpans(r) })
	}
	if r.Stuck && isShown {
		s.stuck.put(key, known)
	} else {
		s.stuck.remove(key)
	}
}

// untracedRequest makes a request's span and all that is beneath it. It reports false if that was refused.
func (s *Sink) untracedRequest(r *trace.Request, known *knownRequest, wasShown bool) bool {
	drawings := s.take(r.Span, known.owns)
	if wasShown || s.admitsRequest(r.Span, root{length: r.Duration, slowRequest: r.Slow}, drawings) {
		s.through(r.Span, func() { known.span = s.serverSpan(r) })
	}
	if known.span.IsSampled() && s.config.OnRequestSpan != nil {
		s.config.OnRequestSpan(known.span.TraceID())
	}
	s.untraced.put(keyOf(r.Span), known)
	s.drawUnder(known.span, drawings...)
	if known.span.IsSampled() && r.Slow {
		s.through(r.Span, func() { s.partsInOurSpan(known.span, r) })
	}
	return known.span.IsValid()
}

func (s *Sink) serverSpan(r *trace.Request) oteltrace.SpanContext {
	_, span := s.tracer.Start(contextUnder(r.Span), r.Name,
		oteltrace.WithSpanKind(oteltrace.SpanKindServer),
		oteltrace.WithTimestamp(r.Start),
		oteltrace.WithAttributes(fields.OfRequest(r)...),
	)
	if r.Stuck {
		endAlert(span, "stuck", r.Start.Add(r.Duration))
	} else {
		span.End(endAfter(r.Start, r.Duration))
	}
	return span.SpanContext()
}

func (s *Sink) partsInOurSpan(parent oteltrace.SpanContext, r *trace.Request) {
	bars := layOut(r)
	for _, b := range bars {
		s.part(parent, r, b)
	}
	if !isNegligible(r.Unexplained, r) {
		start := earlier(largestGap(r, bars), r.Start.Add(r.Duration-r.Unexplained))
		span := s.start(parent, fields.Unexplained, start, fields.OfRequest(r))
		span.End(endAfter(start, r.Unexplained))
	}
}

// partsInProgramsSpans makes no span for the unexplained time, which the program's own may explain.
func (s *Sink) partsInProgramsSpans(r *trace.Request) {
	for _, b := range layOut(r) {
		parent := b.Span
		if !parent.IsValid() {
			parent = r.Span
		}
		if parent.IsSampled() && !repeatsClientSpan(b.Part) {
			s.part(parent, r, b)
		}
	}
}

func (s *Sink) part(parent oteltrace.SpanContext, r *trace.Request, b bar) {
	if isNegligible(b.Duration, r) || s.repeatsWait(r, b.Part) {
		return
	}
	f := append(fields.OfPart(b.Part), fields.OfRequest(r)...)
	span := s.start(parent, routes.Phrase(&b.Cause), b.from, f, b.CauseSpan)
	span.End(endAfter(b.from, min(b.Duration, b.End.Sub(b.from))))
}

// isNegligible is true of what would be too thin to see in the request's waterfall.
func isNegligible(d time.Duration, r *trace.Request) bool { return d <= r.Duration/100 }

// repeatsClientSpan is true if the time went to the call that the program's own span is about.
func repeatsClientSpan(p *trace.Part) bool {
	onTheWire := p.State == probe.StateNetwork || p.State == probe.StateDatabase
	return p.InClientSpan && onTheWire && !p.Behind
}

// shownHolder is a function that the spans of a wait name, at whatever depth. With no function, it
// is the wait itself.
type shownHolder struct {
	trace          oteltrace.TraceID
	lock, function string
}

// noteWait remembers that w has a span, and which holders have spans beneath it.
func (s *Sink) noteWait(w *trace.Wait, holders []trace.Blame) {
	s.shownHolders.put(shownHolder{w.Request.TraceID(), w.Lock.Name, ""}, struct{}{})
	s.noteHolders(w, holders)
}

func (s *Sink) noteHolders(w *trace.Wait, holders []trace.Blame) {
	for _, b := range holders {
		s.shownHolders.put(shownHolder{w.Request.TraceID(), w.Lock.Name, b.Site().Function}, struct{}{})
		for _, own := range b.Blocked {
			if own.By != nil {
				s.noteHolders(w, []trace.Blame{*own.By})
			}
		}
	}
}

// repeatsWait is true if a wait's spans already lead to the part's cause.
func (s *Sink) repeatsWait(r *trace.Request, p *trace.Part) bool {
	if p.Lock == "" || p.Suspect.Function != "" || routes.ShortOfCPU(&p.Cause) {
		return false
	}
	_, shown := s.shownHolders.get(shownHolder{r.Span.TraceID(), p.Lock, p.Site.Function})
	return shown
}

// bar is a part with a place in the waterfall. A part may be the sum of many pieces, so its
// length is true, and its place is only somewhere between the first piece and the last.
type bar struct {
	*trace.Part
	from time.Time
}

// layOut puts the parts in order of time, and lets none overlap the one before if it has room to move.
func layOut(r *trace.Request) []bar {
	bars := make([]bar, len(r.Parts))
	for i := range r.Parts {
		bars[i] = bar{&r.Parts[i], r.Parts[i].Start}
	}
	sort.SliceStable(bars, func(i, j int) bool {
		if bars[i].Start.Equal(bars[j].Start) {
			return bars[i].Behind && !bars[j].Behind // one stands in line before one is served
		}
		return bars[i].Start.Before(bars[j].Start)
	})
	free := r.Start
	for i := range bars {
		b := &bars[i]
		latest := b.End.Add(-b.Duration)
		b.from = later(b.Start, earlier(free, latest))
		free = later(free, b.from.Add(b.Duration))
	}
	return bars
}

// largestGap returns the start of the longest stretch of a request that no bar covers.
func largestGap(r *trace.Request, bars []bar) time.Time {
	end := bar{new(trace.Part), r.Start.Add(r.Duration)}
	start, free := r.Start, r.Start
	var longest time.Duration
	for _, b := range append(slices.Clip(bars), end) {
		if gap := b.from.Sub(free); gap > longest {
			start, longest = free, gap
		}
		free = later(free, b.from.Add(b.Duration))
	}
	return start
}
