package exporters_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/propagation"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/resource"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	oteltrace "go.opentelemetry.io/otel/trace"
	"go.uber.org/goleak"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters"
	"github.com/lockspan/lockspan/internal/testrun"
	"github.com/lockspan/lockspan/trace"
)

type otelGlobals struct {
	tracing    oteltrace.TracerProvider
	metering   metric.MeterProvider
	propagator propagation.TextMapPropagator
	errors     otel.ErrorHandler
}

func currentGlobals() otelGlobals {
	return otelGlobals{otel.GetTracerProvider(), otel.GetMeterProvider(), otel.GetTextMapPropagator(), otel.GetErrorHandler()}
}

// noErrors is a service's error handler, which lockspan should never trouble.
type noErrors struct{ t *testing.T }

func (h noErrors) Handle(err error) { h.t.Errorf("the service's error handler got: %v", err) }

func TestStartJoinsTheGlobalProvidersAndLeavesThemAsTheyWere(t *testing.T) {
	inFreshProcess(t, func() {
		unused, s := newCollector(t, httpProtocol, healthy), newService(t)
		otel.SetTracerProvider(s.provider)
		otel.SetMeterProvider(sdkmetric.NewMeterProvider(sdkmetric.WithReader(s.reader)))
		otel.SetTextMapPropagator(propagation.Baggage{})
		otel.SetErrorHandler(noErrors{t})
		before := currentGlobals()

		s.pipeline = start(t, exporters.WithMinWait(0))
		contend(s.tracer, mutex("inventory"), briefly)
		s.shutdown()
		equal(t, "globals", currentGlobals(), before)
		isChildOf(t, s.span("lock.wait"), s.span("order"))
		equal(t, "counted waits", s.histogram("lock.wait.duration", "inventory").Count, 1)
		equal(t, "requests to the collector", unused.seen().requests, 0)
	})
}

func TestOwnSDKKeepsTheServicesOtherGlobals(t *testing.T) {
	inFreshProcess(t, func() {
		newCollector(t, httpProtocol, refusing)
		t.Setenv("OTEL_BSP_SCHEDULE_DELAY", "3600000")
		s := newService(t)
		otel.SetMeterProvider(sdkmetric.NewMeterProvider(sdkmetric.WithReader(s.reader)))
		otel.SetTextMapPropagator(propagation.Baggage{})
		otel.SetErrorHandler(noErrors{t})
		want := currentGlobals()

		fails(t, startBare(t).contendAndShutdown(patience), "spans were not delivered")
		want.tracing = otel.GetTracerProvider()
		equal(t, "globals", currentGlobals(), want)
		equal(t, "counted waits", s.histogram("lock.wait.duration", "inventory").Count, 1)
	})
}

func TestProviderGivenAsAnOptionIsNotMadeGlobalAndOutlivesShutdown(t *testing.T) {
	inFreshProcess(t, func() {
		t.Setenv("OTEL_EXPORTER_OTLP_PROTOCOL", "the service's business")
		before := currentGlobals()
		s := newService(t).join()
		s.shutdown()
		equal(t, "globals", currentGlobals(), before)
		contend(s.tracer, mutex("inventory"), briefly)
		equal(t, "spans after Shutdown", len(s.spans("")), 2)
	})
}

func TestServiceMayUseAnotherSchemaVersion(t *testing.T) {
	inFreshProcess(t, func() {
		otel.SetErrorHandler(noErrors{t})
		const schema = "https://opentelemetry.io/schemas/1.4.0"
		s := newService(t, sdktrace.WithResource(resource.NewWithAttributes(schema, attribute.String("service.name", "shop")))).join()
		contend(s.provider.Tracer("shop", oteltrace.WithSchemaURL(schema)), mutex("inventory"), briefly)
		s.shutdown()
		equal(t, "schema", s.span("lock.wait").Resource().SchemaURL(), schema)
	})
}

func TestMisspelledVariableGetsANotice(t *testing.T) {
	t.Setenv("LOCKSPAN_MINWAIT", "5ms")
	line := newService(t).join().awaitLine("lock.setup")
	line.has(t, fields{"level": "warn"})
	contains(t, line.text("lock.report"), "LOCKSPAN_MINWAIT")
}

func TestOnlyOneOfSeveralStartsSucceedsAndItKeepsWorking(t *testing.T) {
	s := newService(t)
	var started atomic.Int64
	var wg sync.WaitGroup
	for range 4 {
		testrun.Go(&wg, func() {
			p, err := exporters.Start(testrun.Context(t), exporters.WithTracerProvider(s.provider), exporters.WithMinWait(0))
			if err != nil {
				contains(t, err.Error(), "already started")
			} else if started.Add(1) == 1 {
				s.pipeline = p
			}
		})
	}
	wg.Wait()
	contend(s.tracer, mutex("inventory"), briefly)
	s.shutdown()
	equal(t, "successes", started.Load(), 1)
	isChildOf(t, s.span("lock.wait"), s.span("order"))
}

func TestFailedStartChangesNothing(t *testing.T) {
	inFreshProcess(t, func() {
		newCollector(t, grpcProtocol, healthy)
		t.Setenv("OTEL_METRICS_EXPORTER", "otlp,prometheus")
		t.Setenv("OTEL_EXPORTER_PROMETHEUS_PORT", "0")
		before, goroutines := currentGlobals(), goleak.IgnoreCurrent()
		failsCleanly := func(saying string, options ...exporters.Option) {
			_, err := exporters.Start(testrun.Context(t), append(options, exporters.WithDetail(aqs.DetailAll))...)
			fails(t, err, saying)
			equal(t, "globals", currentGlobals(), before)
			equal(t, "detail", aqs.SetDetail(aqs.DetailDefault), aqs.DetailDefault)
		}
		failsCleanly("WithMinWait", exporters.WithMinWait(-1))

		other, err := trace.Start(trace.Config{}) // fails after both signals are set up
		succeeds(t, err)
		failsCleanly("already running")
		succeeds(t, other.Stop(testrun.Context(t)))

		goleak.VerifyNone(t, goroutines)
		succeeds(t, startBare(t).contendAndShutdown(patience))
	})
}

func TestStartsContextMayEndOnceItHasReturned(t *testing.T) {
	overBothProtocols(t, func(t *testing.T, protocol string) {
		c := newCollector(t, protocol, healthy)
		ctx, cancel := context.WithCancel(testrun.Context(t))
		p, err := exporters.Start(ctx, exporters.WithMinWait(0))
		cancel()
		succeeds(t, err)
		contend(untraced, mutex("inventory"), briefly)
		succeeds(t, shutdownWithin(p, patience))
		equal(t, "waits", len(c.spans("lock.wait")), 1)
	})
}

func TestNilContextIsAnError(t *testing.T) {
	var none context.Context
	_, err := exporters.Start(none)
	fails(t, err, "context.Background()")
	s := newService(t).join()
	fails(t, s.pipeline.Shutdown(none), "context.Background()")
	s.shutdown()
}

func TestNilOptionsAreIgnored(t *testing.T) {
	s := newService(t).join(nil, exporters.WithDeadlockHandler(nil), exporters.WithOrderHandler(nil), exporters.WithSink(trace.Sink{}),
		exporters.WithTracerProvider(nil), exporters.WithTracerProvider((*sdktrace.TracerProvider)(nil)),
		exporters.WithMeterProvider(nil), exporters.WithMeterProvider((*sdkmetric.MeterProvider)(nil)))
	contend(s.tracer, mutex("inventory"), briefly)
	s.shutdown()
	isChildOf(t, s.span("lock.wait"), s.span("order"))
	equal(t, "counted waits", s.histogram("lock.wait.duration", "inventory").Count, 1)
}

func TestDefaultLogGoesToStandardErrorInTheChosenFormat(t *testing.T) {
	for format, want := range map[string]string{"auto": `{"level":"debug","lock.name":"inventory",`, "console": " DBG lock.wait exporters_test."} {
		t.Run(format, func(t *testing.T) {
			file, err := os.Create(filepath.Join(t.TempDir(), "stderr"))
			succeeds(t, err)
			stderr := os.Stderr
			defer func() { os.Stderr = stderr }()
			os.Stderr = file
			t.Setenv("LOCKSPAN_LOG_FORMAT", format)
			t.Setenv("LOCKSPAN_LOG_LEVEL", "debug")
			p := start(t, exporters.WithMinWait(0), exporters.WithWarnWait(patience))
			contend(untraced, mutex("inventory"), briefly)
			succeeds(t, errors.Join(shutdownWithin(p, patience), file.Close()))
			written, err := os.ReadFile(file.Name())
			succeeds(t, err)
			contains(t, string(written), want)
		})
	}
}
