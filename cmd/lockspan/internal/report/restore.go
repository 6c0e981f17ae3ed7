package report

import (
	"strconv"
	"strings"
	"time"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/trace"
)

// This file turns lines about requests back into the observer's records, so that package routes
// can judge and word them as it does for the live page.

// names keeps one copy of each text that causes have. They repeat, so a log of any length has few.
type names struct {
	known map[string]string
	size  int
}

const maxNameBytes = 3 << 20

func (n *names) isFull() bool { return n.size >= maxNameBytes }

func (n *names) keep(text []byte, limit int) string {
	const overhead = 64
	kept, known := n.known[string(cut(text, limit+1))]
	if !known {
		if n.known == nil {
			n.known = make(map[string]string)
		}
		kept = keep(text, limit)
		n.known[string(cut(text, limit+1))] = kept
		n.size += 2*len(kept) + overhead
	}
	return kept
}

func (n *names) site(function, place []byte) trace.Site {
	s := trace.Site{Function: n.keep(function, maxPlace)}
	text := n.keep(place, maxPlace)
	if i := strings.LastIndexByte(text, ':'); i >= 0 {
		s.File = text[:i]
		s.Line, _ = strconv.Atoi(text[i+1:])
	}
	return s
}

// cause gives only the time of c, as one with no name, once there is no room for further names.
func (n *names) cause(c *listedCause) trace.Cause {
	if n.isFull() {
		return trace.Cause{Behind: c.behind}
	}
	return trace.Cause{
		Waiter:    n.site(c.waiter, c.waiterSite),
		Wait:      n.keep(c.wait, maxName),
		Lock:      n.keep(c.lock, maxName),
		GaveUp:    c.gaveUp,
		Site:      n.site(c.function, c.site),
		State:     n.keep(c.state, maxName),
		In:        n.keep(c.in, maxPlace),
		Callers:   n.functions(c.callers),
		Via:       n.functions(c.via),
		Behind:    c.behind,
		Request:   n.keep(c.request, maxName),
		Holds:     n.keep(c.holds, maxName),
		Depth:     int(min(c.depth, 1<<30)),
		Suspect:   n.site(c.suspect, c.suspectSite),
		SuspectIn: n.keep(c.suspectIn, maxPlace),
	}
}

// functions restores the first few of a list.
func (n *names) functions(list []byte) (functions []string) {
	const most = 4
	all := stringsIn(list)
	for _, function := range all[:min(len(all), most)] {
		functions = append(functions, n.keep([]byte(function), maxPlace))
	}
	return functions
}

// request restores a lock.request line. What its list lacks is unexplained, so it still adds up.
func (n *names) request(r *record) *trace.Request {
	const maxParts = 16
	start, _ := r.period()
	request := &trace.Request{
		Name:     keep(r.actor.request, maxName),
		Start:    start,
		Duration: duration(r.ms),
		Span:     spanOf(r.actor.trace),
		Slow:     true,
		Stuck:    r.stuck,
	}
	request.Unexplained = request.Duration
	for i := range min(len(r.listed), maxParts) {
		c := &r.listed[i]
		part := trace.Part{Cause: n.cause(c), Duration: min(duration(c.ms), request.Unexplained), CauseSpan: spanOf(c.trace)}
		request.Parts = append(request.Parts, part)
		request.Unexplained -= part.Duration
	}
	return request
}

// tally restores a lock.requests line. Its causes are in the order of the line's.
func (n *names) tally(r *record) *trace.RouteTally {
	t := &trace.RouteTally{
		Count:          r.count,
		Time:           duration(r.ms),
		Durations:      make([]int64, min(r.firstBucket, maxBuckets)),
		Longest:        duration(r.longest),
		LongestRequest: spanOf(r.longestTrace),
		LockWait:       duration(r.lockWait),
		Slow:           r.slow,
		Stuck:          r.stuckCount,
		SlowTime:       duration(r.slowTime),
		Examined:       duration(r.examined),
	}
	for _, count := range r.buckets[:min(len(r.buckets), maxBuckets-len(t.Durations))] {
		t.Durations = append(t.Durations, int64(count))
	}
	var explained float64
	for i := range r.listed {
		c := &r.listed[i]
		explained += c.ms
		t.Causes = append(t.Causes, trace.CauseTime{
			Cause:          n.cause(c),
			Time:           duration(c.ms),
			Parts:          c.parts,
			Longest:        duration(c.longest),
			LongestRequest: spanOf(c.longestTrace),
		})
	}
	t.Examined = max(t.Examined, duration(explained)) // which each cause's rounding may exceed
	return t
}

// tallyOf counts one slow request.
func tallyOf(r *trace.Request) *trace.RouteTally {
	t := &trace.RouteTally{
		Count: 1, Time: r.Duration, Longest: r.Duration, LongestRequest: r.Span,
		Slow: 1, SlowTime: r.Duration, Examined: r.Duration,
	}
	if r.Stuck {
		t.Stuck = 1
	}
	for len(t.Durations) < maxBuckets && trace.DurationBound(len(t.Durations)) < r.Duration {
		t.Durations = append(t.Durations, 0)
	}
	t.Durations = append(t.Durations, 1)
	for _, p := range r.Parts {
		t.Causes = append(t.Causes, trace.CauseTime{
			Cause: p.Cause, Time: p.Duration, Parts: 1, Longest: p.Duration, LongestRequest: r.Span,
		})
	}
	return t
}

// duration is for times about requests, which the log has to the microsecond.
func duration(ms float64) time.Duration { return millis(ms).duration().Round(time.Microsecond) }

func millisOf(d time.Duration) millis { return millis(d) / millis(time.Millisecond) }

// spanOf has only a trace id, and not even that if the text is none.
func spanOf(traceID []byte) oteltrace.SpanContext {
	id, err := oteltrace.TraceIDFromHex(string(traceID))
	if err != nil {
		return oteltrace.SpanContext{}
	}
	return oteltrace.SpanContext{}.WithTraceID(id)
}

func traceIDOf(span oteltrace.SpanContext) string {
	if !span.HasTraceID() {
		return ""
	}
	return span.TraceID().String()
}
