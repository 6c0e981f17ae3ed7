package spans

import (
	"testing"
	"time"

	"go.opentelemetry.io/otel/codes"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/trace"
)

func TestUntracedRequestIsTheRootOfTheTraceThatTheLogNames(t *testing.T) {
	r := newRig(t, time.Hour)
	id := onlyTraceID(1)
	queued := part(behindWorker, 0, 300)
	queued.CauseSpan = programsSpan(1)
	r.give(slow(id, 500, queued, part(inFetch, 350, 500)))

	r.shows(
		"GET /price 0-500",
		"  behind shop.render, sleeping or waiting for a timer 0-300",
		"  in shop.fetch, waiting for the network 350-500",
		"  unexplained 300-350",
	)
	root := r.span("GET")
	got := root.SpanContext().TraceID()
	if got != id.TraceID() || root.Parent().HasSpanID() || root.SpanKind() != oteltrace.SpanKindServer {
		t.Errorf("it is a %v span of trace %v under %v", root.SpanKind(), got, root.Parent().SpanID())
	}
	if links := r.span("behind").Links(); len(links) != 1 || !links[0].SpanContext.Equal(queued.CauseSpan) {
		t.Errorf("the part has the links %v", links)
	}
}

func TestUntracedRequestIsItsCallersChildIfThatIsSampled(t *testing.T) {
	r := newRig(t, time.Hour)
	unsampled := callersSpan().WithTraceFlags(0)
	r.give(wait(unsampled, 0, 100), slow(unsampled, 200, part(inFetch, 100, 200)))
	r.Flush()
	r.shows()

	r.give(slow(callersSpan(), 200, part(inFetch, 0, 200)))
	r.shows("GET /price 0-200", "  in shop.fetch, waiting for the network 0-200")
	if parent := r.span("GET").Parent(); !parent.Equal(callersSpan()) {
		t.Errorf("its parent is %v", parent.SpanID())
	}
}

func TestPartsThatLieBetweenTheSameTimesAreLaidSideBySide(t *testing.T) {
	r := newRig(t, time.Hour)
	served, queued := part(inWorker, 0, 400), part(behindWorker, 0, 400)
	served.Duration, queued.Duration = ms(250), ms(148)
	r.give(slow(onlyTraceID(1), 400, served, queued, part(inFetch, 399, 400)))
	r.shows(
		"GET /price 0-400",
		"  behind shop.render, sleeping or waiting for a timer 0-148",
		"  in shop.render, sleeping or waiting for a timer 148-398",
	)
}

func TestPartForALockHasASpanOnlyIfItSaysMoreThanTheWait(t *testing.T) {
	beyond := inFetch
	beyond.Lock = "catalog"
	unknown := trace.Cause{Lock: "catalog", Behind: true, Holds: "catalog"}
	suspected := behindRefresh
	suspected.Suspect = trace.Site{Function: "shop.Settle"}
	for name, c := range map[string]struct {
		cause trace.Cause
		want  []string
	}{
		"the same holder":      {behindRefresh, nil},
		"unknown holders":      {unknown, nil},
		"a cause beyond it":    {beyond, []string{"in shop.fetch, waiting for the network 0-200"}},
		"a suspect besides it": {suspected, []string{"behind shop.Refresh, for catalog 0-200"}},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, time.Hour)
			r.give(wait(programsSpan(1), 0, 200), slow(programsSpan(1), 200, part(c.cause, 0, 200)))
			r.shows(append([]string{"lock.wait catalog 0-200", "  blocked by shop.Refresh 0-200"}, c.want...)...)
		})
	}
}

func TestPartForALockStandsInForWaitsThatHaveNoSpans(t *testing.T) {
	r := newRig(t, time.Hour)
	r.give(slow(programsSpan(1), 200, part(behindRefresh, 0, 200)))
	r.shows("behind shop.Refresh, for catalog 0-200")
}

func TestPartsGoUnderTheProgramsSpansAndRepeatNoClientSpan(t *testing.T) {
	r := newRig(t, time.Hour)
	request, client := programsSpan(1), programsSpan(2)
	forConnection := inFetch
	forConnection.Behind = true
	parts := []trace.Part{part(inWorker, 0, 100), part(forConnection, 100, 200), part(inFetch, 200, 300)}
	for i := range parts[1:] {
		parts[1+i].Span = client
		parts[1+i].InClientSpan = true
	}
	r.give(slow(request.WithTraceFlags(0), 400, parts...), slow(request, 400, parts...))

	r.shows(
		"in shop.render, sleeping or waiting for a timer 0-100",
		"behind shop.fetch, waiting for the network 100-200",
	)
	first, second := r.span("in").Parent(), r.span("behind").Parent()
	if !first.Equal(request) || !second.Equal(client) {
		t.Errorf("their parents are %v and %v", first.SpanID(), second.SpanID())
	}
}

func TestStuckRequestIsShownAgainOnlyForANewCauseOrItsEnd(t *testing.T) {
	r := newRig(t, time.Hour)
	id := onlyTraceID(1)
	r.give(
		stuck(slow(id, 500, part(inFetch, 0, 500))),
		stuck(slow(id, 1000, part(inFetch, 0, 1000))),
		stuck(slow(id, 4000, part(behindRefresh, 1000, 4000), part(inFetch, 0, 1000))),
		stuck(slow(id, 8000, part(behindRefresh, 1000, 8000), part(inFetch, 0, 1000))),
		wait(id, 1000, 9000),
		slow(id, 9000, part(behindRefresh, 1000, 9000), part(inFetch, 0, 1000)),
	)
	r.shows(
		"GET /price 0-500",
		"  in shop.fetch, waiting for the network 0-500",
		"GET /price 0-4000",
		"  in shop.fetch, waiting for the network 0-1000",
		"  behind shop.Refresh, for catalog 1000-4000",
		"GET /price 0-9000",
		"  lock.wait catalog 1000-9000",
		"    blocked by shop.Refresh 1000-9000",
		"  in shop.fetch, waiting for the network 0-1000",
	)
	first := r.span("GET")
	if first.Status().Code != codes.Error || attributeOf(first, "lock.request.stuck") != "true" {
		t.Errorf("the first has the status %v and the attributes %v", first.Status(), first.Attributes())
	}
}
