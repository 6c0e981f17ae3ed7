package logs

import (
	"context"
	"encoding/json"
	"io"
	"log/slog"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/prose"
	"github.com/lockspan/lockspan/trace"
)

const ms = time.Millisecond

func stackOf(function string) []trace.Site {
	return []trace.Site{{Function: "example.com/shop." + function, File: "/src/shop.go", Line: 42}, {Function: function}}
}

func requestOf(id byte) oteltrace.SpanContext {
	return oteltrace.NewSpanContext(oteltrace.SpanContextConfig{TraceID: oteltrace.TraceID{id}, SpanID: oteltrace.SpanID{1}})
}

// tallyOf is the tally of waits with these durations.
func tallyOf(lock string, waits ...time.Duration) trace.Tally {
	t := trace.Tally{Name: lock}
	buckets := make(trace.Histogram, len(bounds)+1)
	for _, d := range waits {
		i := 0
		for i < len(bounds) && d > bounds[i] {
			i++
		}
		buckets[i], t.Longest = trace.Bucket{Index: i, Count: buckets[i].Count + 1, Sum: buckets[i].Sum + d}, max(t.Longest, d)
	}
	for _, b := range buckets {
		if b.Count > 0 {
			t.Waits = append(t.Waits, b)
		}
	}
	return t
}

// records returns one of each layout, for a lock and a holder with given names.
func records(name, holder string) map[string]trace.Record {
	lock, prices := trace.Lock{ID: 1, Name: name, Kind: aqs.KindMutex}, trace.Lock{ID: 2, Name: "prices", Kind: aqs.KindRWMutex}
	waiter := trace.Waiter{Actor: trace.Actor{Goroutine: 7, Stack: stackOf("Order")[:1]}, Duration: 78_123_456}
	culprit := trace.Actor{Goroutine: 8, Stack: stackOf(holder), Request: requestOf(1), RequestName: "POST /" + holder}
	root := trace.Actor{Goroutine: 9, Stack: stackOf("Export"), Request: requestOf(2)}
	reader := trace.Waiter{Actor: culprit, Mode: aqs.Shared, Duration: 70 * ms}
	stall := func(h trace.Holder) *trace.Stall {
		return &trace.Stall{Contention: trace.Contention{Lock: lock, QueueLength: 2, Waiters: []trace.Waiter{waiter}, Holders: []trace.Holder{h}}}
	}
	sum := tallyOf(name, 20*ms, 20*ms, 20*ms)
	sum.Sites, sum.LongestRequest = []trace.SiteTally{{Site: culprit.Site(), DelayCaused: 45 * ms}}, requestOf(3)
	cause := trace.Cause{
		Waiter: waiter.Site(), Wait: "lock", Lock: name, Site: culprit.Site(), State: "network",
		Behind: true, Request: culprit.RequestName, Holds: name, Depth: 2,
	}
	route := trace.RouteTally{
		Name: name, Count: 9, Time: 220 * ms, Longest: 200 * ms, LongestRequest: requestOf(3), Durations: []int64{0, 0, 0, 0, 8},
		Slow: 1, SlowTime: 200 * ms, Examined: 200 * ms, Causes: []trace.CauseTime{{Cause: cause, Time: 150 * ms}},
	}
	return map[string]trace.Record{
		"request": &trace.Request{
			Name: name, Duration: 200 * ms, Slow: true, Span: requestOf(3).WithSpanID(oteltrace.SpanID{}),
			Parts: []trace.Part{{Cause: cause, Duration: 150 * ms}}, Unexplained: 50 * ms,
		},
		"stuck":    &trace.Request{Name: name, Duration: 5000 * ms, Slow: true, Stuck: true, Unexplained: 5000 * ms},
		"requests": &trace.Totals{Routes: []trace.RouteTally{route}, Final: true},
		"depth":    &trace.Wait{Lock: lock, Waiter: waiter, Blame: []trace.Blame{{Actor: culprit, Share: 78 * ms, Depth: 3}}},
		"wait":     &trace.Wait{Lock: lock, Waiter: waiter, Blame: []trace.Blame{{Actor: culprit, Share: 78 * ms}}},
		"chain": &trace.Wait{Lock: lock, Waiter: waiter, Err: context.DeadlineExceeded, Blame: []trace.Blame{
			{Actor: culprit, Share: 78 * ms, Blocked: []trace.Blocked{{Lock: prices, Waiter: reader, By: &trace.Blame{Actor: root}}}},
		}},
		"cpu":     &trace.Wait{Lock: lock, Waiter: waiter, WakeUp: 77 * ms, Blame: []trace.Blame{{Actor: culprit, Share: ms}}},
		"hold":    &trace.Hold{Lock: lock, Actor: culprit, Duration: 80 * ms, LowerBound: true, WaitersBlocked: 2, DelayCaused: 150 * ms},
		"await":   &trace.Await{Lock: lock, Waiter: waiter, Signaller: culprit},
		"summary": &trace.Summary{Lock: lock, Waits: 843, Waited: 364 * ms, Longest: ms, Holder: culprit},
		"event":   &trace.Event{Lock: lock, Step: trace.Step{Hook: "tryAcquire"}, Actor: trace.Actor{Goroutine: 7}},
		"leak":    stall(trace.Holder{Actor: culprit, Leaked: true}),
		"stall": stall(trace.Holder{Actor: culprit, Blocked: &trace.Contention{
			Lock: prices, Waiters: []trace.Waiter{reader}, Holders: []trace.Holder{{Actor: root, Status: "IO wait", Now: stackOf(holder)[:1]}},
		}}),
		"deadlock": &trace.Deadlock{Cycle: []trace.Link{{Waiter: waiter, Wants: lock, Holds: prices}, {Waiter: reader, Wants: prices, Holds: lock}}},
		"order":    &trace.Order{Cycle: []trace.Nesting{{Actor: trace.Actor{Stack: culprit.Stack}, Outer: prices, Inner: lock}}},
		"sum":      &trace.Totals{Locks: []trace.Tally{sum}, Final: true},
		"loss":     &trace.Totals{Dropped: []trace.Loss{{Reason: "export_failed", Count: 2, Cause: name}}, Final: true},
	}
}

// offer does as the observer does.
func offer(w *Writer, r trace.Record) {
	if sink := w.Sink(); sink.Wants(r) {
		sink.Handle(r)
	}
}

func written(to func(io.Writer) Output, r trace.Record) string {
	var out strings.Builder
	offer(New(to(&out), Config{SlowRequest: 100 * ms, Quiet: true}), r)
	return out.String()
}

func toConsole(out io.Writer) Output { return Console(out, zerolog.TraceLevel, false) }
func toZerolog(out io.Writer) Output { return Zerolog(zerolog.New(out)) }
func toSlog(out io.Writer) Output {
	return Slog(slog.NewJSONHandler(out, &slog.HandlerOptions{Level: slog.LevelDebug - 4}))
}

var clockTime = regexp.MustCompile(`(?m)^\d\d:\d\d:\d\d\.\d{3} `)

func TestConsoleReadsAsSentences(t *testing.T) {
	const order, restock = "shop.Order (shop.go:42)", "shop.Restock (shop.go:42) in POST /Restock"
	const stalled = "ERR lock.stall " + order + ` has waited 78.1 ms for "stock". Blocked for 78.1 ms, with 2 goroutines waiting. It is held by ` + restock
	want := map[string]string{
		"request": "WRN lock.request stock took 200 ms. 150 ms was spent behind " + restock + ", for stock. " +
			"It holds stock (re-entered to depth 2) while it is waiting for the network. " +
			"Meanwhile the request is in " + order + ", waiting for stock. 50.0 ms is not explained. " +
			"trace_id=03000000000000000000000000000000",
		"stuck": "WRN lock.request stock is stuck, after 5.00 s. 5.00 s is not explained.",
		"requests": "WRN lock.requests stock had 9 requests in 325 ms. Half took up to 200 µs, and 99% up to 200 ms. " +
			"1 took over 100 ms. 75% of their time was behind " + restock + ", for stock. " +
			"Slowest: trace_id=03000000000000000000000000000000 INF lock.end The sums are complete, with 9 requests in all.",
		"depth": "WRN lock.wait " + order + ` waited 78.1 ms for "stock". It was held by ` + restock + " (re-entered to depth 3).",
		"wait":  "WRN lock.wait " + order + ` waited 78.1 ms for "stock". It was held by ` + restock + ".",
		"chain": "WRN lock.wait " + order + ` waited 78.1 ms for "stock" and gave up (timeout). It was held by ` + restock +
			`, which was waiting to read "prices", held by shop.Export (shop.go:42): that is the cause.`,
		"cpu": "WRN lock.wait " + order + ` waited 78.1 ms for "stock". ` +
			"The process is short of CPU: for 77.0 ms of that the lock was free, and a woken waiter had yet to run.",
		"hold": "WRN lock.hold " + restock + ` held "stock" for at least 80.0 ms. That delayed 2 goroutines by 150 ms in all. ` +
			"trace_id=01000000000000000000000000000000",
		"await": "DBG lock.await " + order + ` waited 78.1 ms for a signal from "stock". It came from ` + restock + ".",
		"summary": "WRN lock.summary A request had 843 waits that have no lines of their own. " +
			`The waits took 364 ms in all. The longest was 1.00 ms, for "stock", behind ` + restock + ".",
		"event": `TRC lock.event goroutine 7, "stock", exclusive: tryAcquire failed`,
		"leak":  stalled + ", which returned without releasing it.",
		"stall": stalled + `, which is waiting to read "prices". "prices" is held by shop.Export (shop.go:42), ` +
			"which is now in IO wait: shop.Restock (shop.go:42)",
		"deadlock": `ERR lock.deadlock 2 goroutines are waiting for each other. Goroutine 7 holds "prices" and wants "stock" at ` + order +
			`. Goroutine 8 holds "stock" and wants to read "prices" at ` + restock +
			". They stay blocked unless another goroutine releases one of the locks.",
		"order": `WRN lock.order This order of locking could deadlock: "stock" taken at shop.Restock (shop.go:42) while holding "prices".`,
		"sum": `WRN lock.contention "stock" had 3 waits in 145 ms, which took 60.0 ms in all. ` +
			"Half took up to 20.0 ms, 99% up to 20.0 ms, and the longest 20.0 ms. " +
			"Of that time, 75% was behind shop.Restock (shop.go:42). Slowest: trace_id=03000000000000000000000000000000 " +
			"INF lock.end The sums are complete, with 3 waits in all.",
		"loss": "WRN lock.dropped Lost 2 records (export_failed): stock",
	}
	for name, record := range records("stock", "Restock") {
		if got := strings.Join(strings.Fields(clockTime.ReplaceAllString(written(toConsole, record), "")), " "); got != want[name] {
			t.Errorf("%s:\n got %s\nwant %s", name, got, want[name])
		}
	}
}

// withoutEnd leaves out the last newline, and the line that follows the last sum.
func withoutEnd(text string) string {
	return regexp.MustCompile(`\n(.*lock\.end.*\n)?$`).ReplaceAllString(text, "")
}

var hostileNames = []string{"a\n12:00:00 ERR forged", "a\rb\t", "\x1b[2J", "\u009b2J", "\u202etxt\u2066", "\x00\x7f", strings.Repeat("锁", 150)}

func TestHostileNamesStayTextWithinTheConsolesWidth(t *testing.T) {
	for _, name := range hostileNames {
		for layout, record := range records(name, name) {
			for i, line := range strings.Split(withoutEnd(written(toConsole, record)), "\n") {
				if strings.HasPrefix(line, "    ") != (i > 0) || strings.ContainsFunc(line, prose.Unsafe) || prose.Width(line) > 120 {
					t.Errorf("%s with the name %q has the line %q", layout, name, line)
				}
			}
		}
	}
}

func TestHostileNamesAreEscapedInJSONAndKeepTheirValue(t *testing.T) {
	toSlogText := func(out io.Writer) Output {
		return Slog(slog.NewTextHandler(out, &slog.HandlerOptions{Level: slog.LevelDebug - 4}))
	}
	for _, name := range hostileNames {
		for layout, record := range records(name, name) {
			for i, to := range []func(io.Writer) Output{toSlogText, toZerolog, toSlog} {
				text := withoutEnd(written(to, record))
				var line map[string]any
				isJSON := json.Unmarshal([]byte(text), &line) == nil
				hasName := line["lock.name"] == name || line["lock.drop.cause"] == name || line["lock.request.name"] == name
				if strings.ContainsFunc(text, prose.Unsafe) || i > 0 && (!isJSON || !hasName) {
					t.Errorf("%s with the name %q gives %q", layout, name, text)
				}
			}
		}
	}
}
