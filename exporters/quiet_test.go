package exporters_test

import (
	"context"
	"log/slog"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/exporters"
	"github.com/lockspan/lockspan/trace"
)

// flood makes far more waits than the default rate limit allows.
func flood(tracer oteltrace.Tracer) (waits int) {
	m := mutex("inventory")
	m.Lock()
	defer m.Unlock()
	for range 3000 {
		request(tracer, "order", func(context.Context) { m.TryLockFor(time.Nanosecond) })
	}
	return 3000
}

func TestQuietLogHasTheMetricsTotalsInAFewLines(t *testing.T) {
	s := newService(t, sdktrace.WithSampler(sdktrace.NeverSample())).join()
	waits := flood(s.tracer)
	s.shutdown()

	var count, ms, gaveUp float64
	for _, line := range s.lines("lock.contention") {
		count, ms, gaveUp = count+line.number("lock.contention.waits"), ms+line.number("lock.wait_ms"), gaveUp+line.number("lock.gave_up")
	}
	metric := s.histogram("lock.wait.duration", "inventory")
	equal(t, "waits", [...]int{int(count), int(gaveUp), int(metric.Count)}, [...]int{waits, waits, waits})
	equal(t, "the times agree", math.Abs(ms-1000*metric.Sum) < 1e-3, true)
	equal(t, "few have a line", len(s.lines("lock.wait")) < waits/10, true)
	s.lines("lock.wait")[0].has(t, fields{"lock.summed": true})
}

func TestRateLimitIsALossOnlyForThoseWhoWouldHaveSeenTheRecords(t *testing.T) {
	type options = []exporters.Option
	never, always := sdktrace.NeverSample(), sdktrace.AlwaysSample()
	handler := exporters.WithDeadlockHandler(func(*trace.Deadlock) {})
	sink := exporters.WithSink(trace.Sink{Handle: func(trace.Record) {}})

	// A flood exceeds this however slow the machine is, as it may not the default. But to set
	// any limit ends the quiet log, so the log is then kept out of it by its level.
	limit := exporters.WithRateLimit(1)
	for name, c := range map[string]struct {
		sampler sdktrace.Sampler
		level   zerolog.Level
		options options
		lost    bool
	}{
		"a quiet log":               {never, zerolog.DebugLevel, nil, false},
		"a handler of deadlocks":    {never, zerolog.InfoLevel, options{limit, handler}, false},
		"a log that is above debug": {never, zerolog.InfoLevel, options{limit}, false},
		"a log of every wait":       {never, zerolog.DebugLevel, options{limit}, true},
		"a sink":                    {never, zerolog.InfoLevel, options{limit, sink}, true},
		"spans":                     {always, zerolog.InfoLevel, options{limit}, true},
	} {
		t.Run(name, func(t *testing.T) {
			s := newService(t, sdktrace.WithSampler(c.sampler))
			flood(s.join(append(c.options, s.logAt(c.level))...).tracer)
			s.shutdown()
			equal(t, "lock.dropped", len(s.lines("lock.dropped")) > 0, c.lost)
		})
	}
}

func TestSettingTheRateLimitKeepsALineForEachWaitWithItsStart(t *testing.T) {
	const waits = 40
	t.Setenv("LOCKSPAN_RATE_LIMIT", "500")
	s := newService(t).join()
	for range waits {
		contend(s.tracer, mutex("inventory"), briefly)
	}
	s.shutdown()

	equal(t, "lines", len(s.lines("lock.wait")), waits)
	equal(t, "sums", len(s.lines("lock.contention")), 0)
	s.lines("lock.wait")[0].has(t, fields{
		"lock.summed": nil, "lock.start": s.spans("lock.wait")[0].StartTime().UTC().Format("2006-01-02T15:04:05.000000Z"),
	})
}

func TestSlogReplacesZerolog(t *testing.T) {
	s, out := newService(t), &logBuffer{t: t}
	s.join(exporters.WithWarnWait(0), exporters.WithSlog(slog.New(slog.NewJSONHandler(out, nil))), exporters.WithSlog(nil))
	contend(s.tracer, mutex("inventory"), briefly)
	s.shutdown()

	equal(t, "zerolog's output", s.logged(), "")
	log := strings.ReplaceAll(out.logged(), `"msg":`, `"message":`)
	only(t, "waits", parseLines(t, log, "lock.wait")).has(t, fields{"level": "WARN", "trace_id": s.span("order").SpanContext().TraceID()})
	only(t, "sums", parseLines(t, log, "lock.contention")).has(t, fields{"lock.contention.waits": 1})
}

// brokenHandler misbehaves in Enabled, which is called before all else.
type brokenHandler struct {
	slog.Handler
	misbehave func()
}

func (h brokenHandler) Enabled(context.Context, slog.Level) bool {
	h.misbehave()
	return false
}

func TestSlogHandlerThatBlocksOrPanicsHarmsNoOtherDestination(t *testing.T) {
	if ranInParallel(t) {
		return
	}
	for _, blocks := range []bool{false, true} {
		gate := make(chan struct{})
		s := newService(t).join(exporters.WithWarnWait(0), exporters.WithSlog(slog.New(brokenHandler{misbehave: func() {
			if blocks {
				<-gate
			}
			panic("a broken handler")
		}})))
		contend(s.tracer, mutex("inventory"), briefly)
		s.awaitSpan("lock.wait")
		close(gate)
		s.shutdown()
		equal(t, "counted waits", s.histogram("lock.wait.duration", "inventory").Count, 1)
	}
}
