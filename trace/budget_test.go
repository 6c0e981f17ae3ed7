package trace

import (
	"encoding/binary"
	"testing"
	"time"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/clock"
)

func TestBudgetsAndSummariesOfAFloodOfTracesAreBounded(t *testing.T) {
	const traces = 5 * tracesPerGeneration
	var a admission
	a.init(Config{MaxPerTrace: 1})
	outcomes := make(map[capOutcome]int)
	for i := range uint64(traces) {
		ids := oteltrace.SpanContextConfig{SpanID: oteltrace.SpanID{1}}
		binary.BigEndian.PutUint64(ids.TraceID[:], i+1)
		c := candidate{who: &actor{request: oteltrace.NewSpanContext(ids)}}
		outcomes[a.applyCap(c)]++
		outcomes[a.applyCap(c)]++
	}
	if outcomes[withinCap] != traces || outcomes[summarized] != maxSummarizing || outcomes[overflowed] != traces-maxSummarizing {
		t.Errorf("outcomes are %v", outcomes)
	}
	if budgets := len(a.recent) + len(a.older); budgets > 2*tracesPerGeneration {
		t.Errorf("%d budgets are kept", budgets)
	}
}

func TestRateLimiterRefillsAndKeepsHalfForUrgentRecords(t *testing.T) {
	var r rateLimiter
	r.init(10, 10)
	for _, step := range []struct {
		at     time.Duration
		urgent bool
		want   int
	}{{0, false, 5}, {0, true, 5}, {300 * time.Millisecond, false, 0}, {300 * time.Millisecond, true, 3}, {time.Hour, true, 10}} {
		got := 0
		for r.allow(clock.Instant(step.at), step.urgent) {
			got++
		}
		if got != step.want {
			t.Errorf("%+v: allowed %d", step, got)
		}
	}
}
