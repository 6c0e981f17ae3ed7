package exporters_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/rs/zerolog"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/propagation"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/exporters"
	"github.com/lockspan/lockspan/exporters/internal/pipeline"
	"github.com/lockspan/lockspan/exporters/internal/providers"
	"github.com/lockspan/lockspan/exporters/internal/sdk/globals"
	"github.com/lockspan/lockspan/internal/built"
	"github.com/lockspan/lockspan/internal/testrun"
)

// startUnasked starts a pipeline as the command does in a program that has no SDK.
func startUnasked(t *testing.T) (log *logBuffer, shutdown func()) {
	return startAutomatic(t, providers.Builder{Build: globals.BuildAutomatic})
}

func startAutomatic(t *testing.T, sdk providers.Builder) (log *logBuffer, shutdown func()) {
	log = &logBuffer{t: t}
	p, err := pipeline.Start(context.Background(), pipeline.Setup{SDK: sdk, Automatic: true},
		exporters.WithLogger(zerolog.New(log)), exporters.WithMinWait(0), exporters.WithRateLimit(0))
	succeeds(t, err)
	shutdown = func() { succeeds(t, p.Shutdown(context.Background())) }
	t.Cleanup(shutdown)
	return log, shutdown
}

// passedOn returns the headers that a service would send on, of those that it was sent.
func passedOn(p propagation.TextMapPropagator) string {
	in := propagation.MapCarrier{"baggage": "user=a", "traceparent": "00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01"}
	out := propagation.MapCarrier{}
	p.Inject(p.Extract(context.Background(), in), out)
	var names []string
	for _, name := range []string{"baggage", "traceparent"} {
		if out[name] != "" {
			names = append(names, name)
		}
	}
	return strings.Join(names, " ")
}

func TestUnaskedOnlyWhatExportsIsMadeGlobal(t *testing.T) {
	for name, c := range map[string]struct {
		variables      string
		traces, meters bool
		passedOn       string
	}{
		"nothing":      {"ENDPOINT= PROPAGATORS=baggage", false, false, ""},
		"disabled":     {"SDK_DISABLED=true", false, false, ""},
		"an endpoint":  {"", true, true, "traceparent"},
		"only spans":   {"METRICS_EXPORTER=none", true, false, "traceparent"},
		"only metrics": {"TRACES_EXPORTER=none", false, true, ""},
		"baggage":      {"PROPAGATORS=tracecontext,baggage", true, true, "baggage traceparent"},
	} {
		t.Run(name, func(t *testing.T) {
			inFreshProcess(t, func() {
				newCollector(t, httpProtocol, healthy)
				for _, variable := range strings.Fields(strings.Replace(c.variables, "ENDPOINT", "EXPORTER_OTLP_ENDPOINT", 1)) {
					name, value, _ := strings.Cut(variable, "=")
					t.Setenv("OTEL_"+name, value)
				}
				startUnasked(t)
				equal(t, "a tracer provider", !isPlaceholder(otel.GetTracerProvider()), c.traces)
				equal(t, "a meter provider", !isPlaceholder(otel.GetMeterProvider()), c.meters)
				equal(t, "passed on", passedOn(otel.GetTextMapPropagator()), c.passedOn)
			})
		})
	}
}

func TestUnaskedTheProgramsOwnGlobalsWorkAsEverAndGetNoWarning(t *testing.T) {
	inFreshProcess(t, func() {
		newCollector(t, httpProtocol, healthy)
		log, shutdown := startUnasked(t)
		propagator, tracer := otel.GetTextMapPropagator(), otel.Tracer("shop")

		otel.SetTextMapPropagator(propagation.Baggage{})
		otel.SetTextMapPropagator(propagation.TraceContext{}) // OpenTelemetry stays with the first
		equal(t, "passed on", passedOn(propagator), "baggage")
		equal(t, "fields", fmt.Sprint(propagator.Fields()), "[baggage]")

		s := newService(t)
		otel.SetTracerProvider(s.provider)
		contend(tracer, mutex("inventory"), briefly)
		shutdown()
		isChildOf(t, s.span("lock.wait"), s.span("order"))
		equal(t, "notices", len(log.lines("lock.setup")), 0)
	})
}

// askedProvider counts the calls that a wrapper would see.
type askedProvider struct {
	oteltrace.TracerProvider
	asked *atomic.Int64
}

func (p askedProvider) Tracer(name string, options ...oteltrace.TracerOption) oteltrace.Tracer {
	p.asked.Add(1)
	return p.TracerProvider.Tracer(name, options...)
}

func TestUnaskedAWrapperIsNotProbedAndItsProviderGetsTheSpans(t *testing.T) {
	inFreshProcess(t, func() {
		log, shutdown := startUnasked(t)
		s, asked := newService(t), new(atomic.Int64)
		built.ProviderOpened(s.provider)
		otel.SetTracerProvider(askedProvider{s.provider, asked})
		asked.Store(0) // the placeholder has handed over its tracers

		contend(s.tracer, mutex("inventory"), briefly)
		built.ProviderClosing(testrun.Context(t), s.provider)
		shutdown()
		isChildOf(t, s.span("lock.wait"), s.span("order"))
		equal(t, "calls of the wrapper", asked.Load(), 0)
		equal(t, "notices", len(log.lines("lock.setup")), 0)
	})
}

func TestUnaskedAProviderShutsDownWithNoProcessorOfOurs(t *testing.T) {
	inFreshProcess(t, func() {
		startUnasked(t)
		provider := sdktrace.NewTracerProvider()
		built.ProviderOpened(provider)
		done, cancel := context.WithCancel(context.Background())
		cancel()
		built.ProviderClosing(done, provider)
		succeeds(t, provider.Shutdown(done))
	})
}

func TestLockSpansGiveWayInABatcherThatIsBehind(t *testing.T) {
	inFreshProcess(t, func() {
		log, shutdown := startUnasked(t)
		s := newService(t)
		built.ProviderOpened(s.provider)
		queue := built.NewSpanQueue[int](tracetest.NewNoopExporter(), 4, 1)
		queue <- 1
		queue <- 2

		contend(s.tracer, mutex("behind"), briefly)
		log.awaitLine("lock.dropped").has(t, fields{"lock.drop.reason": "export_queue_full"})
		built.Drain.Call()
		<-queue
		contend(s.tracer, mutex("caught up"), briefly)
		shutdown()
		equal(t, "the wait", s.span("lock.wait").Name(), "lock.wait caught up")
		equal(t, "holders", len(s.spans("blocked by")), 1)
	})
}

func TestUnaskedAnExportLetsTheProgramSetItsProxyLater(t *testing.T) {
	overBothProtocols(t, func(t *testing.T, protocol string) {
		inFreshProcess(t, func() {
			c := newCollector(t, protocol, healthy)
			t.Setenv("OTEL_EXPORTER_OTLP_ENDPOINT", strings.Replace(c.url, "127.0.0.1", "localhost", 1))
			t.Setenv("HTTP_PROXY", "")
			t.Setenv("NO_PROXY", "")
			t.Setenv("no_proxy", "")
			_, shutdown := startUnasked(t)
			contend(otel.Tracer("shop"), mutex("inventory"), briefly)
			shutdown()
			only(t, "waits", c.spans("lock.wait"))

			t.Setenv("HTTP_PROXY", c.url)
			proxy, err := http.ProxyFromEnvironment(&http.Request{URL: &url.URL{Scheme: "http", Host: "shop.test"}})
			succeeds(t, err)
			equal(t, "the program's proxy", fmt.Sprint(proxy), c.url)
		})
	})
}

// refuseHandledErrors fails the test if anything reaches OpenTelemetry's error handler.
func refuseHandledErrors(t *testing.T) {
	otel.SetErrorHandler(otel.ErrorHandlerFunc(func(err error) { t.Errorf("the error handler was given %q", err) }))
}

func TestAFailedExportOfMetricsIsALoss(t *testing.T) {
	for name, b := range map[string]behaviour{"refused": refusing, "partly rejected": choosy} {
		t.Run(name, func(t *testing.T) {
			overBothProtocols(t, func(t *testing.T, protocol string) {
				inFreshProcess(t, func() {
					refuseHandledErrors(t)
					newCollector(t, protocol, b)
					t.Setenv("OTEL_TRACES_EXPORTER", "none")
					t.Setenv("OTEL_METRIC_EXPORT_INTERVAL", "5")
					s := startBare(t)
					contend(s.tracer, mutex("inventory"), briefly)
					line := s.awaitLine("lock.dropped")
					line.has(t, fields{"lock.drop.reason": "export_failed"})
					contains(t, line.text("lock.drop.cause"), "metrics were not delivered")
					fails(t, shutdownWithin(s.pipeline, patience), "metrics were not delivered")
				})
			})
		})
	}
}

func TestUnaskedTheProgramsCallbacksAreExportedAndTheirErrorsLogged(t *testing.T) {
	inFreshProcess(t, func() {
		refuseHandledErrors(t)
		c := newCollector(t, httpProtocol, healthy)
		t.Setenv("OTEL_METRIC_EXPORT_INTERVAL", "5")
		meter := otel.Meter("shop")
		log, shutdown := startUnasked(t)

		_, err := meter.Int64ObservableGauge("stock", metric.WithInt64Callback(func(_ context.Context, o metric.Int64Observer) error {
			o.Observe(7)
			return nil
		}))
		succeeds(t, err)
		sales, err := meter.Float64ObservableCounter("sales")
		succeeds(t, err)
		_, err = meter.RegisterCallback(func(_ context.Context, o metric.Observer) error {
			o.ObserveFloat64(sales, 1)
			return errors.New("the till is shut")
		}, sales)
		succeeds(t, err)

		contains(t, log.awaitLine("lock.dropped").text("lock.drop.cause"), "the till is shut")
		shutdown()
		contains(t, c.seen().metrics, "stock", "sales")
	})
}

func isPlaceholder(global any) bool { return strings.HasPrefix(fmt.Sprintf("%T", global), "*global.") }
