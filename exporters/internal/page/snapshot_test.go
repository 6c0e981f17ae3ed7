package page

import (
	"bytes"
	"context"
	"encoding/json"
	"flag"
	"os"
	"strings"
	"testing"
	"time"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/trace"
)

var update = flag.Bool("update", false, "write testdata/snapshot.json anew")

func (f *fixture) encode(t *testing.T) []byte {
	t.Helper()
	encoded, err := json.MarshalIndent(f.look(), "", " ")
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}

// Scripts rely on every name in the file. It may gain lines, and nothing else.
func TestJSONKeepsItsNamesAndUnits(t *testing.T) {
	f := newFixture("http://jaeger.test")
	f.uptime = 3 * time.Second
	f.inForce = func(h hang) bool {
		_, isDeadlock := h.(*trace.Deadlock)
		return isDeadlock
	}
	cart, till := mutex(1, "cart"), mutex(2, "till")
	site := []trace.Site{{Function: "shop.Restock", File: "shop.go", Line: 42}}
	w := waiting(7, 0, 1500*time.Microsecond)
	w.Stack, w.Request = site, request(oteltrace.FlagsSampled)
	f.queues = []trace.Contention{queued(cart, 1, waiting(1, 0, 3*time.Second))}
	stalled := queued(till, 8, waiting(9, 0, 2*time.Second))
	stalled.Holders[0].Status, stalled.Holders[0].Now = "sleep", site
	behind := queued(mutex(3, "ledger"), 10, waiting(8, 0, 2*time.Second))
	behind.Holders[0].Stack, behind.Holders[0].Leaked = site, true
	stalled.Holders[0].Blocked, stalled.Groups, stalled.Held = &behind, []trace.Group{{Waiter: stalled.Waiters[0], Size: 1}}, 2*time.Second
	w.RequestName, w.Inherited = "POST /orders", true
	f.feed(
		&trace.Totals{Locks: []trace.Tally{{Name: "cart", WakeUp: 100 * time.Millisecond}}},
		&trace.Summary{Request: w.Request, RequestName: "POST /orders", Start: epoch, Waits: 843, Waited: 364 * time.Millisecond, Longest: time.Millisecond, Lock: cart, Holder: trace.Actor{Stack: site}},
		delayed("cart", time.Second, trace.SiteTally{Site: site[0], Holds: 2, Longest: time.Millisecond, DelayCaused: time.Second}),
		&trace.Totals{Dropped: []trace.Loss{{Reason: "export", Count: 3, Cause: "refused"}}},
		&trace.Wait{
			Lock: cart, Waiter: w, Err: context.DeadlineExceeded, QueueLength: 2, Others: 400 * time.Microsecond, WakeUp: 100 * time.Microsecond,
			Blame: []trace.Blame{{
				Actor: trace.Actor{Goroutine: 8}, Mode: aqs.Shared, Depth: 3, Holds: 2,
				Start: epoch.Add(250 * time.Microsecond), End: endOf(w), Share: time.Millisecond,
				Group: []trace.Actor{{Goroutine: 8}},
				Blocked: []trace.Blocked{{
					Lock: till, Waiter: waiting(8, 500*time.Microsecond, 1500*time.Microsecond),
					By: &trace.Blame{Actor: trace.Actor{Goroutine: 9}, Depth: 1, Holds: 1, Start: epoch.Add(500 * time.Microsecond), End: endOf(w), Share: time.Millisecond},
				}},
			}},
		},
		counted("GET /price", 9, slow("GET /price", 1, 0, lost(behindRefresh, 300*time.Millisecond))),
		slow("GET /price", 1, 0, lost(behindRefresh, 300*time.Millisecond)),
		selfDeadlock(1), &trace.Stall{Contention: stalled},
		&trace.Order{Time: epoch, Cycle: []trace.Nesting{{Actor: trace.Actor{Goroutine: 7}, Outer: cart, Inner: till, OuterAt: site}}},
	)

	if *update {
		if err := os.WriteFile("testdata/snapshot.json", append(f.encode(t), '\n'), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	want, err := os.ReadFile("testdata/snapshot.json")
	if err != nil {
		t.Fatal(err)
	}
	if got := f.encode(t); !bytes.Equal(bytes.Join(bytes.Fields(got), nil), bytes.Join(bytes.Fields(want), nil)) {
		t.Errorf("the JSON differs from testdata/snapshot.json:\n%s", got)
	}
}

func TestJSONHasNoNulls(t *testing.T) {
	empty, sparse := newFixture(""), newFixture("")
	sparse.queues = []trace.Contention{{Lock: mutex(1, "new")}}
	sparse.feed(
		&trace.Totals{Locks: []trace.Tally{{}}}, &trace.Wait{}, &trace.Hold{}, &trace.Summary{Waits: 1},
		&trace.Wait{Blame: []trace.Blame{{Blocked: []trace.Blocked{{}}}}},
		&trace.Totals{Routes: []trace.RouteTally{{}, {Name: "slow", SlowTime: 1, Causes: []trace.CauseTime{{}}}}},
		&trace.Request{Slow: true, Duration: 1, Parts: []trace.Part{{}}},
		&trace.Deadlock{}, &trace.Deadlock{Cycle: []trace.Link{{}}},
		&trace.Order{}, &trace.Order{Cycle: []trace.Nesting{{}}},
		&trace.Stall{}, &trace.Stall{Contention: trace.Contention{Waiters: []trace.Waiter{{}}}},
	)
	for _, f := range []*fixture{empty, sparse} {
		if got := string(f.encode(t)); strings.Contains(got, "null") {
			t.Errorf("null in %s", got)
		}
	}
}

func TestTraceURLNeedsJaegerAndASampledTrace(t *testing.T) {
	const id = "ab000000000000000000000000000000"
	sampled := request(oteltrace.FlagsSampled)
	for _, c := range []struct {
		jaeger  string
		request oteltrace.SpanContext
		id, url string
	}{
		{"https://jaeger.test/ui/", sampled, id, "https://jaeger.test/ui/trace/" + id},
		{"http://me:secret@jaeger.test", sampled, id, "http://jaeger.test/trace/" + id},
		{"http://jaeger.test", request(0), id, ""},
		{"http://jaeger.test", oteltrace.SpanContext{}, "", ""},
		{"", sampled, id, ""},
		{"javascript:alert(1)//", sampled, id, ""},
	} {
		if got := newDescriber(c.jaeger).actor(trace.Actor{Request: c.request}); got.TraceID != c.id || got.TraceURL != c.url {
			t.Errorf("with %q: id %q and URL %q, want %q and %q", c.jaeger, got.TraceID, got.TraceURL, c.id, c.url)
		}
	}
}
