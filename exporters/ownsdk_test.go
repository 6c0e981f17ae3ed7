package exporters_test

import (
	"context"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/propagation"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/exporters"
	"github.com/lockspan/lockspan/internal/testrun"
)

// bareService leaves OpenTelemetry to Start.
type bareService struct {
	*logBuffer
	pipeline *exporters.Pipeline
	tracer   oteltrace.Tracer
}

func startBare(t *testing.T) bareService {
	t.Helper()
	log := &logBuffer{t: t}
	p := start(t, log.logAt(zerolog.DebugLevel), exporters.WithMinWait(0), exporters.WithRateLimit(0))
	return bareService{log, p, otel.Tracer("shop")}
}

// watchOwnSDK returns a function that waits until lockspan has handed n spans to
// the provider that Start made.
func watchOwnSDK(t *testing.T) (await func(n int64)) {
	var ended atomic.Int64
	otel.GetTracerProvider().(*sdktrace.TracerProvider).RegisterSpanProcessor(lockSpanProcessor(func() { ended.Add(1) }))
	return func(n int64) { eventually(t, "lock spans", func() bool { return ended.Load() == n }) }
}

// flushOwnMetrics returns what a periodic export would count as a loss.
func flushOwnMetrics(t *testing.T) error {
	return otel.GetMeterProvider().(*sdkmetric.MeterProvider).ForceFlush(testrun.Context(t))
}

func (s bareService) contendAndShutdown(limit time.Duration) error {
	contend(s.tracer, mutex("inventory"), briefly)
	return shutdownWithin(s.pipeline, limit)
}

func TestOwnSDKDeliversAWaitThatEndedJustBeforeShutdown(t *testing.T) {
	overBothProtocols(t, func(t *testing.T, protocol string) {
		c := newCollector(t, protocol, healthy)
		t.Setenv("OTEL_SERVICE_NAME", "shop")
		t.Setenv("OTEL_EXPORTER_OTLP_HEADERS", "api-key=open%20sesame")
		s := startBare(t)
		succeeds(t, s.contendAndShutdown(patience))

		equal(t, "spans", len(c.spans("")), spansPerContention)
		wait := only(t, "waits", c.spans("lock.wait inventory"))
		equal(t, "parent", oteltrace.SpanID(wait.ParentSpanId), oteltrace.SpanID(only(t, "orders", c.spans("order")).SpanId))
		s.line("lock.wait").has(t, fields{"trace_id": oteltrace.TraceID(wait.TraceId)})
		c.seen().resource.has(t, fields{"service.name": "shop", "telemetry.sdk.language": "go"})
		contains(t, c.seen().metrics, "lock.wait.duration", "lock.hold.duration")
		equal(t, "header", c.seen().apiKey, "open sesame")
	})
}

func TestStartAfterShutdownDeliversToTheNewEndpoint(t *testing.T) {
	var collectors []*collector
	for _, protocol := range []string{httpProtocol, grpcProtocol} {
		collectors = append(collectors, newCollector(t, protocol, healthy))
		succeeds(t, startBare(t).contendAndShutdown(patience))
	}
	for _, c := range collectors {
		equal(t, "spans", len(c.spans("")), spansPerContention)
		contains(t, c.seen().metrics, "lock.wait.duration")
	}
}

func TestOwnSDKPropagatesTraceContext(t *testing.T) {
	newCollector(t, httpProtocol, healthy)
	s := startBare(t)
	request(s.tracer, "order", func(ctx context.Context) {
		header := make(http.Header)
		otel.GetTextMapPropagator().Inject(ctx, propagation.HeaderCarrier(header))
		contains(t, header.Get("traceparent"), oteltrace.SpanContextFromContext(ctx).TraceID().String())
	})
}

func TestSignalsThatAreSwitchedOffAreNotSent(t *testing.T) {
	for _, c := range []struct {
		variable, value string
		spans, metrics  bool
	}{
		{"OTEL_TRACES_EXPORTER", "none", false, true},
		{"OTEL_METRICS_EXPORTER", "none", true, false},
		{"OTEL_TRACES_SAMPLER", " Always_Off ", false, true},
		{"OTEL_SDK_DISABLED", " TRUE ", false, false},
	} {
		t.Run(c.variable, func(t *testing.T) {
			collector := newCollector(t, httpProtocol, healthy)
			t.Setenv(c.variable, c.value)
			s := startBare(t)
			succeeds(t, s.contendAndShutdown(patience))
			equal(t, "spans were sent", len(collector.spans("")) > 0, c.spans)
			equal(t, "metrics were sent", collector.seen().metrics != "", c.metrics)
			s.line("lock.wait").has(t, fields{"lock.name": "inventory"})
		})
	}
}

func TestEndpointThatTakesOnlyTracesGivesACleanShutdown(t *testing.T) {
	overBothProtocols(t, func(t *testing.T, protocol string) {
		c := newCollector(t, protocol, tracesOnly)
		s := startBare(t)
		succeeds(t, s.contendAndShutdown(patience))
		equal(t, "spans", len(c.spans("")), spansPerContention)
		equal(t, "lines about losses", len(s.lines("lock.dropped")), 0)
	})
}

func TestRefusalOfMetricsThatWereAskedForIsAnError(t *testing.T) {
	newCollector(t, httpProtocol, tracesOnly)
	t.Setenv("OTEL_METRICS_EXPORTER", "otlp")
	fails(t, startBare(t).contendAndShutdown(patience), "metrics were not delivered", "404")
}

func TestRefusalOfMetricsThatUsedToArriveIsAnError(t *testing.T) {
	c := newCollector(t, httpProtocol, healthy)
	s := startBare(t)
	contend(s.tracer, mutex("inventory"), briefly)
	eventually(t, "metrics", func() bool {
		succeeds(t, flushOwnMetrics(t))
		return c.seen().metrics != ""
	})
	c.become(tracesOnly)
	fails(t, shutdownWithin(s.pipeline, patience), "metrics were not delivered")
}

func TestUnsampledRequestDoesNotInheritAnEarlierOpenSpan(t *testing.T) {
	for name, c := range map[string]struct {
		sampler string
		parent  context.Context
	}{
		"by its caller":  {"parentbased_always_on", unsampled()},
		"by the sampler": {"parentbased_always_off", context.Background()},
	} {
		t.Run(name, func(t *testing.T) {
			t.Setenv("OTEL_TRACES_SAMPLER", c.sampler)
			s, m := startBare(t), mutex("inventory")
			sampled := oteltrace.SpanContextFromContext(unsampled()).WithTraceID(oteltrace.TraceID{9}).WithTraceFlags(oteltrace.FlagsSampled)
			var finish func()
			var later oteltrace.Span
			restock(m, func() {
				finish = parked(func() {
					_, earlier := s.tracer.Start(oteltrace.ContextWithRemoteSpanContext(testrun.Context(t), sampled), "earlier")
					defer earlier.End()
					_, later = s.tracer.Start(c.parent, "later")
					defer later.End()
					equal(t, "what is sampled", [2]bool{earlier.SpanContext().IsSampled(), later.SpanContext().IsSampled()}, [2]bool{true, false})
					order(m)
				})
			})
			finish()
			succeeds(t, shutdownWithin(s.pipeline, patience))
			s.line("lock.wait").has(t, fields{"trace_id": later.SpanContext().TraceID()})
		})
	}
}

func TestEndpointOfTheOtherProtocolIsAnErrorThatNamesTheCause(t *testing.T) {
	if ranInParallel(t) {
		return
	}
	for server, client := range map[string]string{httpProtocol: grpcProtocol, grpcProtocol: httpProtocol} {
		t.Run(strings.TrimSuffix(client, "/protobuf"), func(t *testing.T) {
			c := newCollector(t, server, healthy)
			t.Setenv("OTEL_EXPORTER_OTLP_PROTOCOL", client)
			fails(t, startBare(t).contendAndShutdown(time.Second),
				"OTEL_EXPORTER_OTLP_ENDPOINT is "+c.url, "the protocol is "+client, "port 4318, grpc on 4317")
		})
	}
}

func TestEndpointAsPeopleTypeItDeliversOrNamesTheCause(t *testing.T) {
	const general, traces = "OTEL_EXPORTER_OTLP_ENDPOINT", "OTEL_EXPORTER_OTLP_TRACES_ENDPOINT"
	for name, c := range map[string]struct{ variable, form, complaint string }{
		"trailing slash":       {general, "http://HOST/", ""},
		"spaces and capitals":  {general, " HTTP://HOST\n", ""},
		"traces with its path": {traces, "http://HOST/v1/traces", ""},
		"traces with no path":  {traces, "http://HOST", "404"},
		"general with a path":  {general, "http://HOST/v1/traces", "/v1/traces/v1/traces"},
		"https to plain http":  {general, "https://HOST", "HTTP response to HTTPS client"},
	} {
		t.Run(name, func(t *testing.T) {
			collector := newCollector(t, httpProtocol, healthy)
			t.Setenv(general, "")
			t.Setenv(c.variable, strings.Replace(c.form, "HOST", strings.TrimPrefix(collector.url, "http://"), 1))
			t.Setenv("OTEL_BSP_SCHEDULE_DELAY", "3600000") // so that Shutdown is the one to find out
			err := startBare(t).contendAndShutdown(patience)
			if c.complaint != "" {
				fails(t, err, c.variable, c.complaint)
				return
			}
			succeeds(t, err)
			equal(t, "spans", len(collector.spans("")), spansPerContention)
		})
	}
}

func TestQuotesAndSpacesAreNotPartOfTheServicesDescription(t *testing.T) {
	c := newCollector(t, httpProtocol, healthy)
	t.Setenv("OTEL_SERVICE_NAME", ` "shop" `)
	t.Setenv("OTEL_RESOURCE_ATTRIBUTES", ` team = 'sales', region=eu `)
	succeeds(t, startBare(t).contendAndShutdown(patience))
	c.seen().resource.has(t, fields{"service.name": "shop", "team": "sales", "region": "eu"})
}
