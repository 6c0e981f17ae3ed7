package fields

import (
	"strings"
	"testing"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/trace"
)

func TestHintsNameWhatWouldHelpAndNothingThatIsOn(t *testing.T) {
	site := []trace.Site{{Function: "shop.Restock"}}
	request := oteltrace.NewSpanContext(oteltrace.SpanContextConfig{TraceID: oteltrace.TraceID{1}, SpanID: oteltrace.SpanID{1}})
	held := func(detail aqs.Detail, holders ...trace.Holder) trace.Contention {
		return trace.Contention{Lock: trace.Lock{Kind: aqs.KindMutex}, Detail: detail, Holders: holders}
	}
	pool := trace.Contention{Lock: trace.Lock{Kind: aqs.KindSemaphore}, Detail: aqs.DetailContention, SharedHolds: 2}
	detailedPool := pool
	detailedPool.Detail = aqs.DetailAll
	known, siteless, idle := trace.Actor{Stack: site, Request: request}, trace.Actor{Request: request}, trace.Actor{Stack: site}
	stored := trace.Contention{Lock: trace.Lock{Kind: aqs.KindPool}, Holders: []trace.Holder{{Actor: known, Leaked: true}}}

	for _, c := range []struct {
		name       string
		contention trace.Contention
		hasSampler bool
		want       string
	}{
		{"all is known", held(aqs.DetailContention, trace.Holder{Actor: known}), false, ""},
		{"changing hands", held(aqs.DetailContention), false, ""},
		{"permits", pool, false, "DETAIL permits"},
		{"permits at full detail", detailedPool, false, ""},
		{"permits behind a holder", held(aqs.DetailAll, trace.Holder{Actor: known, Blocked: &pool}), false, "DETAIL permits"},
		{"no site", held(aqs.DetailContention, trace.Holder{Actor: siteless}), false, "DETAIL acquired"},
		{"no site at full detail", held(aqs.DetailAll, trace.Holder{Actor: siteless}), false, ""},
		{"no request", held(aqs.DetailContention, trace.Holder{Actor: idle}, trace.Holder{Actor: idle}), false, "LockContext Bind Sampler"},
		{"no request despite the sampler", held(aqs.DetailContention, trace.Holder{Actor: idle}), true, "LockContext Bind"},
		{"a leak", held(aqs.DetailContention, trace.Holder{Actor: idle, Leaked: true}), false, "LockContext"},
		{"a connection that may be stored", stored, false, "WRAPPERS"},
	} {
		text := strings.Join(hintsFor(&c.contention, Program{}, c.hasSampler), " ")
		var said []string
		for _, word := range []string{"DETAIL", "permits", "acquired", "LockContext", "Bind", "Sampler", "WRAPPERS"} {
			for range strings.Count(text, word) {
				said = append(said, word)
			}
		}
		if got := strings.Join(said, " "); got != c.want {
			t.Errorf("%s: want mention of %q, got %q", c.name, c.want, text)
		}
	}
}

func TestHintsForAnUntouchedProgramNameOnlySettingsThatWouldHelp(t *testing.T) {
	stall := &trace.Contention{Lock: trace.Lock{Kind: aqs.KindMutex}, Holders: []trace.Holder{{}, {Leaked: true}}}
	for _, hasProvider := range []bool{false, true} {
		text := strings.Join(hintsFor(stall, Program{Untouched: true, HasProvider: func() bool { return hasProvider }}, false), " ")
		for word, want := range map[string]bool{
			"LOCKSPAN_DETAIL": true, "OTEL_TRACES_SAMPLER": hasProvider, "SetDetail": false, "LockContext": false, "Bind": false, "Sampler": false,
		} {
			if strings.Contains(text, word) != want {
				t.Errorf("with a provider %v: mention of %s should be %v in %q", hasProvider, word, want, text)
			}
		}
	}
}
