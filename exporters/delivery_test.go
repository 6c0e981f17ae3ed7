package exporters_test

import (
	"context"
	"fmt"
	"runtime"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/testrun"
)

func withEachFault(t *testing.T, test func(*testing.T, *collector)) {
	for name, fault := range map[string]behaviour{"down": down, "stalling": stalling, "refusing": refusing} {
		t.Run(name, func(t *testing.T) {
			overBothProtocols(t, func(t *testing.T, protocol string) { test(t, newCollector(t, protocol, fault)) })
		})
	}
}

func TestCollectorFaultIsLoggedWithItsCause(t *testing.T) {
	if ranInParallel(t) {
		return
	}
	withEachFault(t, func(t *testing.T, c *collector) {
		t.Setenv("OTEL_METRICS_EXPORTER", "none")
		t.Setenv("OTEL_BSP_SCHEDULE_DELAY", "3600000")
		t.Setenv("OTEL_BSP_MAX_EXPORT_BATCH_SIZE", "5")
		t.Setenv("OTEL_BSP_EXPORT_TIMEOUT", "100")
		s := startBare(t)
		contend(s.tracer, mutex("inventory"), briefly)
		line := s.awaitLine("lock.dropped")
		line.has(t, fields{"level": "warn", "lock.drop.reason": "export_failed", "lock.drop.count": spansPerContention})
		contains(t, line.text("lock.drop.cause"), "traces export", "OTEL_EXPORTER_OTLP_ENDPOINT is "+c.url)
	})
}

func TestCollectorFaultFailsShutdownButNotTheLog(t *testing.T) {
	if ranInParallel(t) {
		return
	}
	withEachFault(t, func(t *testing.T, c *collector) {
		t.Setenv("OTEL_BSP_SCHEDULE_DELAY", "3600000")
		s := startBare(t)
		contend(s.tracer, mutex("inventory"), briefly)
		s.awaitLine("lock.hold")
		s.awaitLine("lock.wait")
		fails(t, shutdownWithin(s.pipeline, 200*time.Millisecond), "spans were", c.url)
	})
}

func liveHeap() int64 {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestStalledCollectorHoldsUpNoLockAndKeepsOnlyItsQueue(t *testing.T) {
	const queue, contentions, requests = 16, 100, 4000
	c := newCollector(t, grpcProtocol, stalling)
	t.Setenv("OTEL_METRICS_EXPORTER", "none")
	t.Setenv("OTEL_BSP_MAX_QUEUE_SIZE", "16")
	t.Setenv("OTEL_BSP_EXPORT_TIMEOUT", "3600000")
	t.Setenv("OTEL_EXPORTER_OTLP_TIMEOUT", "3600000")
	s, m := startBare(t), mutex("inventory")
	awaitSpans := watchOwnSDK(t)
	for range contentions {
		contend(s.tracer, m, briefly)
	}
	awaitSpans(contentions * lockSpansPerContention)
	eventually(t, "an export", func() bool { return c.seen().requests == 1 })

	before := liveHeap()
	for range requests {
		request(s.tracer, strings.Repeat("x", 4<<10), func(context.Context) { order(m) })
	}
	if grown := liveHeap() - before; grown > requests<<10 {
		t.Errorf("the heap grew by %d bytes, a quarter of the spans' size or more", grown)
	}
	ctx, giveUp := context.WithCancel(testrun.Context(t))
	result := make(chan error, 1)
	go func() { result <- s.pipeline.Shutdown(ctx) }()
	eventually(t, "every drop to be logged", func() bool {
		return s.loggedDrops("export_queue_full") == contentions*spansPerContention+requests-2*queue
	})
	giveUp()
	fails(t, <-result, "32 spans were still queued")
}

// The outage is a refusal, which no exporter retries. A hang-up can arrive as a
// reset, which newer ones retry until the export times out.
func TestDeliveryResumesAfterAnOutage(t *testing.T) {
	c := newCollector(t, httpProtocol, refusing)
	t.Setenv("OTEL_BSP_SCHEDULE_DELAY", "3600000")
	t.Setenv("OTEL_BSP_MAX_EXPORT_BATCH_SIZE", "5")
	s := startBare(t)
	contend(s.tracer, mutex("before"), briefly)
	s.awaitLine("lock.dropped")
	c.become(healthy)
	succeeds(t, s.contendAndShutdown(patience))
	equal(t, "wait", only(t, "waits", c.spans("lock.wait")).Name, "lock.wait inventory")
	contains(t, c.seen().metrics, "lock.dropped_records")
}

func TestPartialSuccessCountsOnlyTheRejectedSpans(t *testing.T) {
	overBothProtocols(t, func(t *testing.T, protocol string) {
		c := newCollector(t, protocol, picky)
		t.Setenv("OTEL_BSP_SCHEDULE_DELAY", "3600000")
		t.Setenv("OTEL_BSP_MAX_EXPORT_BATCH_SIZE", "5")
		s := startBare(t)
		contend(s.tracer, mutex("inventory"), briefly)
		line := s.awaitLine("lock.dropped")
		line.has(t, fields{"lock.drop.reason": "export_rejected", "lock.drop.count": 1})
		contains(t, line.text("lock.drop.cause"), "too old")

		c.become(grumbling)
		succeeds(t, s.contendAndShutdown(patience))
		equal(t, "spans", len(c.spans("")), 2*spansPerContention-1)
		equal(t, "lines about losses", len(s.lines("lock.dropped")), 1)
	})
}

func TestSecretsStayOutOfErrorsAndLogs(t *testing.T) {
	overBothProtocols(t, func(t *testing.T, protocol string) {
		c := newCollector(t, protocol, refusing)
		t.Setenv("OTEL_EXPORTER_OTLP_ENDPOINT", strings.Replace(c.url, "//", "//hunter1:hunter2@", 1)+"?token=hunter3")
		t.Setenv("OTEL_EXPORTER_OTLP_HEADERS", "api-key=Bearer%20hunter4")
		t.Setenv("OTEL_BSP_SCHEDULE_DELAY", "10")
		s := startBare(t)
		contend(s.tracer, mutex("inventory"), briefly)
		s.awaitLine("lock.dropped")
		eventually(t, "a refusal of metrics", func() bool { return flushOwnMetrics(t) != nil })
		for _, said := range []string{fmt.Sprint(flushOwnMetrics(t)), fmt.Sprint(shutdownWithin(s.pipeline, patience)), s.logged()} {
			contains(t, said, "unknown key")
			if strings.Contains(said, "hunter") || strings.Contains(said, basicLogin) {
				t.Errorf("a secret is in:\n%s", said)
			}
		}
	})
}

func TestTextThatOTLPCannotCarryIsRepairedAndTheBatchArrives(t *testing.T) {
	const broken = "caf\xe9"
	huge := strings.Repeat("é", 3<<20)
	overBothProtocols(t, func(t *testing.T, protocol string) {
		c := newCollector(t, protocol, healthy)
		t.Setenv("OTEL_SERVICE_NAME", broken)
		t.Setenv("OTEL_RESOURCE_ATTRIBUTES", "team=caf%E9,notes="+huge[:1<<20])
		s := startBare(t)
		for _, text := range []string{broken, huge} {
			request(s.tracer, "order", func(ctx context.Context) { _ = giveUp(ctx, mutex(text)) })
		}
		bad := []attribute.KeyValue{
			attribute.String(broken, broken), attribute.StringSlice("list", []string{broken}),
		}
		ctx, span := otel.Tracer(broken, oteltrace.WithInstrumentationAttributes(bad...)).Start(testrun.Context(t), "GET /"+broken+huge)
		span.SetAttributes(bad...)
		span.AddEvent(broken, oteltrace.WithAttributes(bad...))
		span.AddLink(oteltrace.LinkFromContext(ctx, bad...))
		span.SetStatus(codes.Error, broken)
		span.End()
		succeeds(t, shutdownWithin(s.pipeline, patience))

		equal(t, "the service's spans", len(c.spans("order"))+len(c.spans("GET /caf\uFFFD")), 3)
		equal(t, "waits with a repaired name", len(c.spans("lock.wait caf\uFFFD")), 1)
		if name := only(t, "waits", c.spans("lock.wait éé")).Name; len(name) > 200 {
			t.Errorf("a name of %d bytes", len(name))
		}
		c.seen().resource.has(t, fields{"service.name": "caf\uFFFD", "team": "caf\uFFFD"})
		equal(t, "size of a huge resource attribute", len(c.seen().resource.text("notes")), 64<<10)
		contains(t, c.seen().metrics, "lock.cancellations")
		equal(t, "the log is small and valid", len(s.logged()) < 16<<10 && utf8.ValidString(s.logged()), true)
	})
}
