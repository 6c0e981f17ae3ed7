package e2e

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"
)

const (
	byRestock = "blocked by shop.(*Inventory).Restock"
	byExport  = "blocked by shop.(*Catalog).Export"
)

// What the service's own traffic brings about, as paths from a request down.
var (
	orderBehindRestock = []string{"POST /orders", "lock.wait inventory", byRestock}
	orderBehindAudit   = []string{"POST /orders", "lock.wait inventory", "blocked by shop.(*Inventory).Audit"}
	writerBehindReader = []string{"PUT /prices/{sku}", "lock.wait catalog", byExport}
	readerBehindWriter = []string{"POST /orders", "lock.wait catalog", "blocked by shop.(*Catalog).Reprice"}
	orderBehindPayment = []string{"POST /orders", "lock.wait payments", "blocked by shop.(*Payments).Charge"}
)

// run is what Jaeger has after the service has stopped, and the service's log.
type run struct {
	traces
	service *service
}

func TestShopTrafficIsExplainedInJaeger(t *testing.T) {
	forEachProtocol(t, func(t *testing.T, protocol string) {
		j := startJaeger(t)
		s := startService(t, protocol, j.url(protocol))
		// The traffic repeats, so a scene that a busy machine plays out of order
		// only makes this take longer.
		eventually(t, "every scene of the traffic", func() bool { return run{j.traces(t), s}.hasEveryScene() })
		// Jaeger refuses metrics, which must not make this fail.
		s.stop(t)

		r := run{j.traces(t), s}
		t.Run("plain Lock waits under its request", r.plainLockWaitsUnderItsRequest)
		t.Run("blame links to the holder's trace", r.blameLinksToTheHoldersTrace)
		t.Run("log line has the trace id", r.logLineHasTheTraceID)
		t.Run("timed-out wait is an error", r.timedOutWaitIsAnError)
		t.Run("writer names the slow reader", r.writerNamesTheSlowReader)
		t.Run("reader names the queued writer and its reader", r.readerNamesTheQueuedWriter)
		t.Run("semaphore names who held permits", r.semaphoreNamesWhoHeldPermits)
		t.Run("condition names its signaller", r.conditionNamesItsSignaller)
		t.Run("chain leads to its cause", r.chainLeadsToItsCause)
		t.Run("fan-out waits under its request, and is blamed as one", r.fanOutIsUnderItsRequestAndBlamedAsOne)
		t.Run("request behind a worker names the worker's function", r.requestBehindAWorkerNamesItsFunction)
		t.Run("part does not repeat a wait", r.partDoesNotRepeatAWait)
		t.Run("nothing is lost or warned of", r.nothingIsLostOrWarnedOf)
	})
}

func (r run) hasEveryScene() bool {
	return r.slowOrder() != nil && r.path(orderBehindAudit...) != nil && r.timedOut() != nil &&
		r.slowWriter() != nil && r.queuedReader() != nil && r.chain() != nil && r.orderBehindFanOut() != nil &&
		r.path(orderBehindPayment...) != nil && r.path("POST /backorders", "lock.await stocked") != nil &&
		r.labelsBehindAWorker() != nil
}

// slowOrder returns a path on which a restock cost an order enough for a log line.
func (r run) slowOrder() []*span {
	return r.pathWhere(orderBehindRestock, func(path []*span) bool {
		return path[2].Duration > max(20_000, path[1].Duration/2)
	})
}

func (r run) timedOut() []*span {
	return r.pathWhere([]string{"GET /stock/{sku}", "lock.wait inventory", byRestock}, func(path []*span) bool {
		return path[0].Tags.get("http.response.status_code") == "503"
	})
}

// slowWriter returns a path on which a reader's hold was long enough for a span.
func (r run) slowWriter() []*span {
	return r.pathWhere(writerBehindReader, func(path []*span) bool { return path[2].Duration > 20_000 })
}

func (r run) queuedReader() []*span {
	return r.pathWhere(readerBehindWriter, func(path []*span) bool { return len(r.children(path[1], byExport)) > 0 })
}

func (r run) plainLockWaitsUnderItsRequest(t *testing.T) {
	path := r.slowOrder()
	for i, child := range path[1:] {
		// A start and a duration are each cut to whole microseconds.
		if parent := path[i]; child.StartTime < parent.StartTime || child.StartTime+child.Duration > parent.StartTime+parent.Duration+2 {
			t.Errorf("%s (%d+%d) is not within %s (%d+%d)",
				child.Name, child.StartTime, child.Duration, parent.Name, parent.StartTime, parent.Duration)
		}
	}
	wait := path[1]
	wait.wantTags(t, map[string]string{
		"lock.name": "inventory", "lock.kind": "reentrant_lock", "lock.outcome": "acquired", "error": "",
		"code.function.name": "github.com/lockspan/lockspan/examples/service/shop.(*Inventory).Reserve",
	})
	events := strings.Join(wait.events(), " ")
	if !strings.HasPrefix(events, "tryAcquire addWaiter ") || !strings.HasSuffix(events, " park unpark tryAcquire") {
		t.Errorf("got the events %q", events)
	}
}

func (r run) blameLinksToTheHoldersTrace(t *testing.T) {
	blame := r.slowOrder()[2]
	restock := r.wantLink(t, blame, "POST /restock")
	blame.wantTags(t, map[string]string{"lock.holder.trace_id": restock.TraceID, "lock.holder.depth": "3"})
	hold := one(t, "the restock's hold", r.children(restock, "lock.hold inventory"))
	hold.wantTags(t, map[string]string{"lock.name": "inventory", "lock.depth": "3"})
	if blocked, delay := hold.Tags.number(t, "lock.waiters_blocked"), hold.Tags.number(t, "lock.delay_caused_ms"); blocked < 1 || delay < 20 {
		t.Errorf("the hold blocked %v for %v ms, which leaves out the order", blocked, delay)
	}
	r.wantLink(t, r.path(orderBehindAudit...)[2], "GET /audit")
}

func (r run) logLineHasTheTraceID(t *testing.T) {
	path := r.slowOrder()
	order, restock := path[0], r.wantLink(t, path[2], "POST /restock")
	if !slices.ContainsFunc(r.service.logged(t, "lock.wait"), func(l logLine) bool {
		return l["trace_id"] == scalar(order.TraceID) && l["span_id"] == scalar(order.SpanID) &&
			l["lock.name"] == "inventory" && l["lock.holder.trace_id"] == scalar(restock.TraceID) && l["level"] == "warn"
	}) {
		t.Errorf("no warning has the order's trace id %s and the restock's %s", order.TraceID, restock.TraceID)
	}
}

func (r run) timedOutWaitIsAnError(t *testing.T) {
	wait := r.timedOut()[1]
	wait.wantTags(t, map[string]string{"lock.outcome": "timeout", "error.type": "timeout", "error": "true", "otel.status_code": "ERROR"})
	if events := wait.events(); slices.Index(events, "cancelAcquire") != len(events)-1 || len(events) == 0 {
		t.Errorf("got the events %q, want cancelAcquire last", events)
	}
	if status := wait.Tags.get("otel.status_description"); !strings.Contains(status, "deadline exceeded") {
		t.Errorf("got the status %q", status)
	}
	r.wantLink(t, r.timedOut()[2], "POST /restock")
}

func (r run) writerNamesTheSlowReader(t *testing.T) {
	path := r.slowWriter()
	path[1].wantTags(t, map[string]string{"lock.kind": "rw_mutex", "lock.mode": "exclusive"})
	path[2].wantTags(t, map[string]string{"lock.holder.mode": "shared"})
	reader := r.wantLink(t, path[2], "GET /prices")
	one(t, "the reader's hold", r.children(reader, "lock.hold catalog")).wantTags(t, map[string]string{"lock.mode": "shared"})
}

func (r run) readerNamesTheQueuedWriter(t *testing.T) {
	path := r.queuedReader()
	path[1].wantTags(t, map[string]string{"lock.mode": "shared"})
	path[2].wantTags(t, map[string]string{"lock.holder.queued": "true", "lock.holder.mode": "exclusive"})
	r.wantLink(t, path[2], "PUT /prices/{sku}")
	r.wantLink(t, one(t, "the slow reader", r.children(path[1], byExport)), "GET /prices")
}

func (r run) semaphoreNamesWhoHeldPermits(t *testing.T) {
	path := r.path(orderBehindPayment...)
	path[1].wantTags(t, map[string]string{"lock.kind": "semaphore", "lock.permits": "1"})
	if other := r.wantLink(t, path[2], "POST /orders"); other == path[0] {
		t.Error("an order is blamed for its own wait")
	}
}

func (r run) conditionNamesItsSignaller(t *testing.T) {
	await := r.path("POST /backorders", "lock.await stocked")[1]
	restock := r.wantLink(t, await, "POST /restock")
	await.wantTags(t, map[string]string{
		"lock.kind": "cond", "lock.outcome": "signalled", "lock.signaller.trace_id": restock.TraceID,
		"lock.signaller.function": "github.com/lockspan/lockspan/examples/service/shop.(*Inventory).Restock",
	})
	if ms := await.Tags.number(t, "lock.reacquire_ms"); ms <= 0 || ms > await.Tags.number(t, "lock.wait_ms") {
		t.Errorf("taking the lock back took %v ms of %s", ms, await.Tags.get("lock.wait_ms"))
	}
	if len(r.named("lock.wait stocked")) > 0 || strings.Contains(r.service.stderr.String(), `"stocked"`) {
		t.Error("waiting on a condition was reported as contention")
	}
}

func (r run) nothingIsLostOrWarnedOf(t *testing.T) {
	r.wantWellFormed(t)
	if lines := append(r.service.logged(t, "lock.dropped"), r.service.logged(t, "lock.setup")...); len(lines) > 0 {
		t.Errorf("the service logged %v", lines)
	}
}

func TestDeadlockIsReportedInTheTraceOfEachSide(t *testing.T) {
	t.Parallel()
	j := startJaeger(t)
	s := startService(t, overHTTP, j.url(overHTTP), "-load=false")
	_, answer := s.post(t, "/deadlock", "")
	s.stop(t)
	all := j.traces(t)
	all.wantWellFormed(t)

	var transfers []struct {
		TraceID string `json:"trace_id"`
	}
	if err := json.Unmarshal(answer, &transfers); err != nil || len(transfers) != 2 {
		t.Fatalf("got the answer %s, %v", answer, err)
	}
	for i, side := range []struct{ name, wants, other string }{
		{"transfer north to south", "warehouse.south", "transfer south to north"},
		{"transfer south to north", "warehouse.north", "transfer north to south"},
	} {
		deadlock := all.mustPath(t, side.name, "lock.deadlock "+side.wants)[1]
		if deadlock.TraceID != transfers[i].TraceID {
			t.Errorf("%s is in trace %s, and the answer says %s", side.name, deadlock.TraceID, transfers[i].TraceID)
		}
		deadlock.wantTags(t, map[string]string{"lock.cycle_length": "2", "error.type": "deadlock", "error": "true"})
		all.wantLink(t, deadlock, side.other)
		if events := deadlock.events(); !slices.Equal(events, []string{"lock.cycle", "lock.cycle"}) {
			t.Errorf("got the events %q, want one for each goroutine", events)
		}
	}
	lines := s.logged(t, "lock.deadlock")
	if len(lines) != 1 || !strings.Contains(string(lines[0]["lock.cycle"]), transfers[0].TraceID) ||
		!strings.Contains(string(lines[0]["lock.cycle"]), transfers[1].TraceID) {
		t.Errorf("got the log lines %v, want one with both trace ids", lines)
	}
}
