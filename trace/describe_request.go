package trace

import (
	"sort"
	"time"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace/internal/fact"
	"github.com/lockspan/lockspan/trace/internal/timeline"
)

// This file makes the record of a request, on the collector's goroutine.

func describeRequest(f *fact.Request) *Request {
	return &Request{
		Name:        clean(f.Timed.Name(), maxName),
		Goroutine:   f.Timed.Goroutine(),
		Start:       clock.NewWall().Time(f.Start),
		Duration:    f.Duration(),
		Span:        f.Timed.Span(),
		Stuck:       f.Stuck,
		Unexplained: f.Duration(),
	}
}

// describeSlowRequest also returns what the request adds to its route's tally.
func describeSlowRequest(f *fact.Request, reader *timeline.Reader) (*Request, *RouteTally) {
	r := describeRequest(f)
	r.Slow = true
	uncounted := fact.Interval{Start: f.Start.Add(f.Counted), End: f.End}
	parts := partSums{request: r, start: f.Start}
	locks := make(lockNames)
	reader.Divide(f, func(s *timeline.Slice) { parts.add(partOf(s, locks), placeOf(s), s.Overlap(uncounted)) })

	tally := &RouteTally{Examined: max(0, uncounted.Duration())}
	for i := range parts.sums {
		if p := &parts.sums[i]; p.uncounted > 0 {
			cause := CauseTime{Cause: p.Cause, Time: p.uncounted, Parts: 1, Longest: p.Duration, LongestRequest: r.Span}
			tally.Causes = append(tally.Causes, cause)
		}
	}
	for _, p := range parts.largest() {
		r.Parts = append(r.Parts, p.Part)
		r.Unexplained -= p.Duration
	}
	return r, tally
}

func partOf(s *timeline.Slice, locks lockNames) *Part {
	p := &Part{Duration: s.Duration()}
	p.Cause, p.CauseSpan = causeOf(s.Chain, locks)
	p.Span, p.InClientSpan = s.PassedOn.Span()
	return p
}

// placeOf returns the part of a slice that is surely inside the span that the request was in. The runtime's
// clock is coarse, and Jaeger warns of a child that sticks out of its parent.
func placeOf(s *timeline.Slice) fact.Interval {
	start := s.PassedOn.SpanStart()
	if start == 0 {
		return s.Interval
	}
	start = min(max(start, s.Start), s.End)
	return fact.Interval{Start: start, End: max(start, s.End.Add(-runtimelink.StampError))}
}

// partSums adds up the slices of one request by their causes.
type partSums struct {
	request *Request
	start   clock.Instant // the request's
	sums    []partSum
}

type partSum struct {
	Part
	covers    fact.Interval
	longest   time.Duration // of its slices, which gives it its lines
	uncounted time.Duration // the part of it that no earlier record has added to the tallies
}

func (all *partSums) add(p *Part, covers fact.Interval, uncounted time.Duration) {
	if known := p.State != "" || p.Behind; !known {
		return
	}
	for i := range all.sums {
		sum := &all.sums[i]
		if !sum.isSame(&p.Cause) {
			continue
		}
		if p.Duration > sum.longest || p.Suspect.Function != "" {
			sum.longest = p.Duration
			sum.Cause = p.Cause
			sum.CauseSpan = p.CauseSpan
		}
		if !p.Span.Equal(sum.Span) {
			sum.Span = all.request.Span // it is in several, so it goes under the one that has them all
		}
		sum.InClientSpan = sum.InClientSpan && p.InClientSpan
		sum.Duration += p.Duration
		sum.covers = sum.covers.Including(covers)
		sum.uncounted += uncounted
		return
	}
	all.sums = append(all.sums, partSum{Part: *p, covers: covers, longest: p.Duration, uncounted: uncounted})
}

// A record names up to maxParts causes, each of at least one part in minPartShare of the request.
const maxParts, minPartShare = 6, 100

// largest returns the parts for the record. The smaller ones come together by their locks or states, if
// that makes them large enough. So do those behind holders that are not named, whose route is only a sample.
func (all *partSums) largest() []partSum {
	all.sort()
	least := all.request.Duration / minPartShare
	named := partSums{request: all.request}
	for i, p := range all.sums {
		switch {
		case i >= maxParts || p.Duration < least:
			p.Part = Part{Cause: p.withoutRoute(), Duration: p.Duration, Span: p.Span, InClientSpan: p.InClientSpan}
		case p.Site.Function == "":
			p.Request = ""
			p.CauseSpan = oteltrace.SpanContext{}
		}
		named.add(&p.Part, p.covers, 0)
	}
	named.sort()
	var parts []partSum
	for _, p := range named.sums {
		if p.Duration >= least {
			p.Start = all.request.Start.Add(p.covers.Start.Sub(all.start))
			p.End = p.Start.Add(p.covers.Duration())
			parts = append(parts, p)
		}
	}
	return parts
}

func (all *partSums) sort() {
	sort.SliceStable(all.sums, func(i, j int) bool { return all.sums[i].Duration > all.sums[j].Duration })
}
