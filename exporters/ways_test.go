package exporters_test

import (
	"context"
	"strings"
	"testing"

	"github.com/rs/zerolog"
	"go.opentelemetry.io/otel"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/exporters"
	"github.com/lockspan/lockspan/exporters/internal/providers"
	"github.com/lockspan/lockspan/exporters/internal/sdk"
	"github.com/lockspan/lockspan/exporters/lite"
	"github.com/lockspan/lockspan/internal/built"
	"github.com/lockspan/lockspan/internal/testrun"
)

// waysToStart has the two functions that a program can call, and what the three boot packages do.
var waysToStart = map[string]func(*testing.T) (log *logBuffer, shutdown func()){
	"exporters": func(t *testing.T) (*logBuffer, func()) {
		s := startBare(t)
		return s.logBuffer, func() { succeeds(t, shutdownWithin(s.pipeline, patience)) }
	},
	"lite": func(t *testing.T) (*logBuffer, func()) {
		log := &logBuffer{t: t}
		p, err := lite.Start(testrun.Context(t), log.logAt(zerolog.DebugLevel), lite.WithMinWait(0), lite.WithRateLimit(0))
		succeeds(t, err)
		return log, func() { succeeds(t, p.Shutdown(context.Background())) }
	},
	"boot_full":    startUnasked,
	"boot_standby": func(t *testing.T) (*logBuffer, func()) { return startAutomatic(t, sdk.Standby()) },
	"boot_lite":    func(t *testing.T) (*logBuffer, func()) { return startAutomatic(t, providers.Builder{}) },
}

// served calls handle as the patched net/http would.
func served(t *testing.T, method, pattern, traceparent string, handle func()) {
	server := built.Server.Load()
	if server == nil {
		t.Error("net/http has nobody to tell of its requests")
		handle()
		return
	}
	defer server.Serves(method, traceparent).Done()
	server.Routed(method, pattern)
	handle()
}

// contendInRequests has a request for /orders wait behind one for /restock. Each handler runs
// in a span of tracer's.
func contendInRequests(t *testing.T, tracer oteltrace.Tracer, traceparent string) {
	m := mutex("inventory")
	waiter := func() {
		served(t, "GET", "GET /orders/{id}", traceparent, func() {
			request(tracer, "order", func(context.Context) { order(m) })
		})
	}
	var finish func()
	served(t, "POST", "/restock", "", func() {
		request(tracer, "restock", func(context.Context) {
			restock(m, func() { finish = parked(waiter) })
		})
	})
	finish()
}

func TestEveryWayToStartGivesRequestsTheirNames(t *testing.T) {
	traceID := strings.Repeat("1", 32)
	for name, start := range waysToStart {
		t.Run(name, func(t *testing.T) {
			inFreshProcess(t, func() {
				log, shutdown := start(t)
				contendInRequests(t, untraced, "00-"+traceID+"-"+strings.Repeat("2", 16)+"-01")
				shutdown()
				log.line("lock.wait").has(t, fields{
					"lock.request.name": "GET /orders/{id}", "trace_id": traceID, "lock.holder.request": "POST /restock",
				})
			})
		})
	}
}

func TestTheProgramsOwnSpanNamesARequestOfNetHTTP(t *testing.T) {
	s := newService(t).join(exporters.WithRateLimit(0))
	contendInRequests(t, s.tracer, "")
	s.shutdown()
	s.line("lock.wait").has(t, fields{"lock.request.name": "order", "lock.holder.request": "restock"})
	isChildOf(t, s.span("lock.wait"), s.span("order"))
}

func TestStandbyExportsOnlyUntilTheProgramMakesAProvider(t *testing.T) {
	for name, protocol := range map[string]string{"built_for_a_span": httpProtocol, "built_at_the_start": " HTTP/protobuf "} {
		t.Run(name, func(t *testing.T) {
			inFreshProcess(t, func() {
				c := newCollector(t, httpProtocol, healthy)
				t.Setenv("OTEL_EXPORTER_OTLP_PROTOCOL", protocol)
				t.Setenv("OTEL_BSP_SCHEDULE_DELAY", "1")
				_, shutdown := startAutomatic(t, sdk.Standby())
				contend(untraced, mutex("before"), briefly)
				eventually(t, "the standby's span", func() bool { return len(c.spans("lock.wait before")) > 0 })

				s := newService(t)
				built.ProviderOpened(s.provider)
				contend(untraced, mutex("during"), briefly)
				eventually(t, "the program's span", func() bool { return len(s.spans("lock.wait during")) > 0 })
				built.ProviderClosing(context.Background(), s.provider)
				contend(untraced, mutex("after"), briefly)
				shutdown()

				equal(t, "the standby's waits", len(c.spans("lock.wait")), 1)
				equal(t, "the program's waits", len(s.spans("lock.wait")), 1)
				equal(t, "the global is left alone", isPlaceholder(otel.GetTracerProvider()), true)
			})
		})
	}
}

func TestEachRequestsSpansGoThroughTheProviderThatMadeIt(t *testing.T) {
	inFreshProcess(t, func() {
		_, shutdown := startAutomatic(t, providers.Builder{})
		older, newer := newService(t), newService(t)
		built.ProviderOpened(older.provider)
		built.ProviderOpened(newer.provider)
		contend(newer.tracer, mutex("traced"), briefly)
		contend(untraced, mutex("untraced"), briefly)
		shutdown()
		isChildOf(t, newer.span("lock.wait"), newer.span("order"))
		equal(t, "the oldest provider's wait", older.span("lock.wait").Name(), "lock.wait untraced")
	})
}
