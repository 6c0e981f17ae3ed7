package capture

import (
	"encoding/binary"
	"testing"
	"time"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/follow"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

func request(id uint64, sampled bool) follow.Request {
	ids := oteltrace.SpanContextConfig{SpanID: oteltrace.SpanID{1}, TraceFlags: oteltrace.TraceFlags(0).WithSampled(sampled)}
	binary.BigEndian.PutUint64(ids.TraceID[:], id)
	return follow.Request{Span: oteltrace.NewSpanContext(ids)}
}

func nobody() *fact.Holder { return nil }

func TestEveryRecordOverTheCapIsInASummaryHoweverManyTracesThereAre(t *testing.T) {
	const traces = 5 * MaxTraces
	var a admission
	var admitted, summed int
	a.initAdmission(Limits{MaxPerTrace: 1}, newInbox())
	for i := range traces {
		c := candidate{Interval: fact.Interval{End: clock.Instant(i + 1)}, lock: new(probe.Lock), request: request(uint64(i+1), true)}
		for range 2 {
			if a.admit(&c, nobody) {
				admitted++
			}
		}
		for range len(a.inbox.Facts) {
			summed += (<-a.inbox.Facts).(*fact.Summary).Waits
		}
	}
	rest, left := a.DueSummaries(0, true, MaxTraces)
	for _, s := range rest {
		summed += s.Waits
	}
	if admitted != traces || summed != traces || left {
		t.Errorf("of %d traces' two waits, %d got a record and %d are in summaries", traces, admitted, summed)
	}
}

func TestBriefWaitsAreReportedOnceTheyAddUpToALongOne(t *testing.T) {
	var a admission
	a.initAdmission(Limits{MinWait: time.Millisecond}, newInbox())
	c := candidate{Interval: fact.Interval{End: clock.Instant(400 * time.Microsecond)}, lock: new(probe.Lock), request: request(1, true)}
	for i, want := range []int{0, 0, 1, 0} {
		a.admit(&c, nobody)
		if due, _ := a.DueSummaries(clock.Instant(time.Hour), false, 1); len(due) != want || want == 1 && due[0].Waits != 3 {
			t.Errorf("after wait %d, the summaries are %+v", i+1, due)
		}
	}
}

func TestTokensRefillAndGoToWhatMattersMost(t *testing.T) {
	var a admission
	a.initAdmission(Limits{RateLimit: 10}, nil)
	for _, step := range []struct {
		at            time.Duration
		sampled, slow bool
		want          int
	}{
		{0, false, false, 5}, {0, false, true, 5}, {0, true, false, 10},
		{time.Second, false, true, 0}, // the sampled ones borrowed these
		{1300 * time.Millisecond, false, false, 0}, {1300 * time.Millisecond, false, true, 3}, {time.Hour, false, true, 10},
	} {
		got := 0
		for a.takeToken(clock.Instant(step.at), step.sampled, step.slow, false) {
			got++
		}
		if got != step.want {
			t.Errorf("%+v: allowed %d", step, got)
		}
	}
}
