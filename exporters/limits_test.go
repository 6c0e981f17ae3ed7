package exporters_test

import (
	"context"
	"math/bits"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters"
	"github.com/lockspan/lockspan/internal/testrun"
	"github.com/lockspan/lockspan/trace"
)

func TestThresholdsDecideSpansAndLevels(t *testing.T) {
	const below, above = time.Millisecond, time.Hour
	for name, c := range map[string]struct {
		minWait, warnWait time.Duration
		logFrom           zerolog.Level
		spans             int
		level             string
	}{
		"under both":           {above, above, zerolog.DebugLevel, 0, ""},
		"a span only":          {below, above, zerolog.DebugLevel, 1, "debug"},
		"a span, log at info":  {below, above, zerolog.InfoLevel, 1, ""},
		"over both":            {below, below, zerolog.InfoLevel, 1, "warn"},
		"a warning only":       {above, below, zerolog.InfoLevel, 0, "warn"},
		"over both, log error": {below, below, zerolog.ErrorLevel, 1, ""},
	} {
		t.Run(name, func(t *testing.T) {
			s := newService(t)
			s.join(exporters.WithMinWait(c.minWait), exporters.WithWarnWait(c.warnWait), exporters.WithSlowRequest(0), s.logAt(c.logFrom))
			contend(s.tracer, mutex("inventory"), lasting(2*below))
			s.shutdown()
			for _, message := range []string{"lock.wait", "lock.hold"} {
				equal(t, "spans "+message, len(s.spans(message)), c.spans)
				if c.level != "" {
					s.line(message).has(t, fields{"level": c.level})
				}
			}
			equal(t, "the log is empty", s.logged() == "", c.level == "")
			equal(t, "lines for hook events", len(s.lines("lock.event")), 0)
		})
	}
}

func TestWaitsOutsideRequestsAreAllLoggedButMakeFewTraces(t *testing.T) {
	const waits = 60
	began := time.Now()
	s := newService(t).join(exporters.WithRateLimit(0))
	for range waits {
		contend(untraced, mutex("inventory"), briefly)
	}
	s.shutdown()

	equal(t, "lines", len(s.lines("lock.wait")), waits)
	s.lines("lock.wait")[0].has(t, fields{"trace_id": nil})
	roots := s.spans("lock.")
	shortest, longest := time.Hour, time.Duration(0)
	for _, root := range roots {
		d := root.EndTime().Sub(root.StartTime())
		shortest, longest = min(shortest, d), max(longest, d)
	}
	doublings := bits.Len64(uint64(longest / shortest))
	if most := 10 * doublings * (1 + int(time.Since(began).Seconds())); len(roots) < 10 || len(roots) > most {
		t.Errorf("%d traces, want 10 to %d", len(roots), most)
	}
	for _, root := range roots {
		equal(t, "has a parent", root.Parent().IsValid(), false)
	}
}

func TestUnsampledRequestGetsALineButNoOrphanSpan(t *testing.T) {
	s := newService(t).join()
	waitUnder(unsampled(), mutex("inventory"), briefly)
	s.shutdown()
	s.line("lock.wait").has(t, fields{"trace_id": "01000000000000000000000000000000"})
	equal(t, "spans", len(s.spans("lock.wait"))+len(s.spans("blocked by")), 0)
}

func TestUnsampledHolderIsNamedButNotLinked(t *testing.T) {
	s := newService(t).join()
	defer trace.Bind(unsampled())()
	m := mutex("inventory")
	var finish func()
	restock(m, func() { finish = parked(func() { request(s.tracer, "order", func(context.Context) { order(m) }) }) })
	finish()
	s.shutdown()

	blocked := s.span("blocked by")
	fieldsOf(blocked.Attributes()).has(t, fields{"lock.holder.trace_id": "01000000000000000000000000000000"})
	equal(t, "links", len(blocked.Links()), 0)
	equal(t, "holds", len(s.spans("lock.hold")), 0)
}

func TestGoroutinesOfOneRequestAreNotLinkedToEachOther(t *testing.T) {
	if ranInParallel(t) {
		return
	}
	s := newService(t).join()
	request(s.tracer, "checkout", func(ctx context.Context) {
		waitUnder(ctx, mutex("cart"), briefly)
		deadlock(ctx, ctx, func() { s.awaitLine("lock.deadlock") })
	})
	s.shutdown()

	id := s.span("checkout").SpanContext().TraceID()
	fieldsOf(s.span("lock.wait cart").Attributes()).has(t, fields{"lock.holder.trace_id": id})
	equal(t, "deadlock spans", len(s.spans("lock.deadlock")), 2)
	for _, span := range s.spans("") {
		for _, link := range span.Links() {
			if link.SpanContext.TraceID() == span.SpanContext().TraceID() {
				t.Errorf("%s links within its trace", span.Name())
			}
		}
	}
}

func TestRequestWithManyWaitsGetsAFewSpansAndASummary(t *testing.T) {
	const waits, limit = 50, 4
	s := newService(t).join(exporters.WithMaxPerTrace(limit), exporters.WithWarnWait(0), exporters.WithRateLimit(0))
	ctx, span := s.tracer.Start(testrun.Context(t), "report")
	m := mutex("inventory")
	for range waits {
		waitUnder(ctx, m, briefly)
	}
	span.End()
	s.shutdown()

	counted := map[string]int{"lock.wait": len(s.spans("lock.wait")), "lock.hold": len(s.spans("lock.hold"))}
	equal(t, "single records", counted["lock.wait"]+counted["lock.hold"], limit)
	lines := s.lines("lock.summary")
	for _, line := range lines {
		line.has(t, fields{"trace_id": span.SpanContext().TraceID(), "lock.name": "inventory"})
		counted["lock.wait"] += int(line.number("lock.summary.waits"))
		counted["lock.hold"] += int(line.number("lock.summary.holds"))
	}
	equal(t, "waits", counted["lock.wait"], waits)
	equal(t, "holds", counted["lock.hold"], waits)
	lines[0].has(t, fields{"level": "warn"})
	summaries := s.spans("lock.summary inventory")
	equal(t, "summary spans", len(summaries), len(lines))
	isChildOf(t, summaries[0], s.span("report"))
}

func TestRecordsOverTheRateLimitAreCountedAndLogged(t *testing.T) {
	const waits = 40
	s := newService(t).join(exporters.WithRateLimit(2))
	for range waits {
		contend(s.tracer, mutex("inventory"), briefly)
	}
	s.shutdown()

	dropped := 2*waits - len(s.spans("lock.")) // each wait has its hold
	s.awaitLine("lock.dropped").has(t, fields{"level": "warn"})
	equal(t, "logged drops", s.loggedDrops("rate_limit"), dropped)
	equal(t, "counted drops", s.sum("lock.dropped_records", "rate_limit"), dropped)
	equal(t, "counted waits", s.histogram("lock.wait.duration", "inventory").Count, waits)
}

func TestDetailOffReportsNothingUntilShutdown(t *testing.T) {
	s := newService(t).join(exporters.WithDetail(aqs.DetailOff))
	m := mutex("inventory")
	restock(m, func() { m.TryLockFor(2 * time.Millisecond) })
	s.shutdown()
	equal(t, "log", s.logged(), "")
	equal(t, "spans", len(s.spans("")), 0)
	equal(t, "detail after Shutdown", aqs.SetDetail(aqs.DetailDefault), aqs.DetailDefault)
}
