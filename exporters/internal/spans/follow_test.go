package spans

import (
	"context"
	"net/http"
	"net/http/httptest"
	"testing"

	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"
	"go.opentelemetry.io/otel/propagation"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/follow"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

var dropAll = sdktrace.ParentBased(sdktrace.NeverSample())

func followed(sampler sdktrace.Sampler, options ...sdktrace.TracerProviderOption) *sdktrace.TracerProvider {
	return sdktrace.NewTracerProvider(append(options, sdktrace.WithSampler(sampler), sdktrace.WithSpanProcessor(new(Follower)))...)
}

func running() follow.Request {
	return follow.Running(runtimelink.Goroutine(), follow.OwnInheritance())
}

func TestUnsampledRequestIsKnownButNotExportedOrPassedOnAsSampled(t *testing.T) {
	exporter := tracetest.NewInMemoryExporter()
	provider := followed(NewSampler(dropAll), sdktrace.WithSyncer(exporter), sdktrace.WithBatcher(exporter))
	defer func() { _ = provider.Shutdown(context.Background()) }()
	var holder follow.Request
	handler := otelhttp.NewHandler(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		request := oteltrace.SpanFromContext(r.Context())
		ctx, step := provider.Tracer("").Start(r.Context(), "step")
		defer step.End()
		holder = follow.Holding(runtimelink.Goroutine(), callsite.Here().WithRequestSeq(runtimelink.Goroutine()), clock.Now())
		request.SetName("POST /restock")
		if !holder.Span.Equal(request.SpanContext()) || step.IsRecording() || follow.Of(step).Name() != "POST /restock" {
			t.Errorf("the request is %v, the step's %q, recorded: %v", holder.Span, follow.Of(step).Name(), step.IsRecording())
		}
		sent := propagation.MapCarrier{}
		propagation.TraceContext{}.Inject(ctx, sent)
		if want := "00-" + holder.Span.TraceID().String() + "-" + step.SpanContext().SpanID().String() + "-00"; sent["traceparent"] != want {
			t.Errorf("sent %v, want %s", sent, want)
		}
		if want := r.Header.Get("tracestate"); sent["tracestate"] != want {
			t.Errorf("sent %v, want the state %q", sent, want)
		}
	}), "serve", otelhttp.WithTracerProvider(provider), otelhttp.WithPropagators(propagation.TraceContext{}))

	for _, header := range []http.Header{
		{},
		{"Traceparent": {"00-11111111111111111111111111111111-2222222222222222-00"}, "Tracestate": {"shop=1"}},
	} {
		r := httptest.NewRequest(http.MethodPost, "/restock", nil)
		r.Header = header
		handler.ServeHTTP(httptest.NewRecorder(), r)
		if holder.Name() != "POST /restock" || running().Span.IsValid() {
			t.Errorf("it is called %q, and %v outlasts it", holder.Name(), running().Span)
		}
	}
	if err := provider.ForceFlush(context.Background()); err != nil || len(exporter.GetSpans()) > 0 {
		t.Errorf("exported %v: %v", exporter.GetSpans(), err)
	}
}

func TestUnsampledJobDisplacesASpanThatWasNeverEnded(t *testing.T) {
	tracer := followed(NewSampler(dropAll)).Tracer("")
	jobs := make(chan context.Context)
	go func() {
		ctx, _ := tracer.Start(context.Background(), "POST /order")
		jobs <- ctx
	}()
	ctx := <-jobs
	tracer.Start(context.Background(), "leaked")
	_, job := tracer.Start(ctx, "job")
	if r := running(); !r.Span.Equal(job.SpanContext()) || r.Name() != "POST /order" {
		t.Errorf("the job runs in %q", r.Name())
	}
	job.End()
	if r := running(); r.Span.IsValid() {
		t.Errorf("after the job, the worker is in %q", r.Name())
	}
}

func TestCallWithNoContextDoesNotLoseTheRequest(t *testing.T) {
	server := httptest.NewServer(http.NotFoundHandler())
	defer server.Close()
	for _, sampler := range []sdktrace.Sampler{nil, dropAll} {
		provider := followed(NewSampler(sampler))
		client := http.Client{Transport: otelhttp.NewTransport(server.Client().Transport, otelhttp.WithTracerProvider(provider))}
		_, request := provider.Tracer("").Start(context.Background(), "request")
		response, err := client.Get(server.URL)
		if err != nil {
			t.Fatal(err)
		}
		_ = response.Body.Close()
		if r := running(); !r.Span.Equal(request.SpanContext()) {
			t.Errorf("after the call, the request is %q", r.Name())
		}
		request.End()
	}
}

// BenchmarkUnsampled measures what knowing an unsampled request adds to it.
func BenchmarkUnsampled(b *testing.B) {
	for _, impl := range []struct {
		name    string
		sampler sdktrace.Sampler
	}{{"dropped", dropAll}, {"known", NewSampler(dropAll)}} {
		provider := followed(impl.sampler)
		b.Run("case=span/impl="+impl.name, func(b *testing.B) {
			tracer := provider.Tracer("")
			for range b.N {
				_, span := tracer.Start(context.Background(), "request")
				span.End()
			}
		})
		b.Run("case=otelhttp/impl="+impl.name, func(b *testing.B) {
			handler := otelhttp.NewHandler(http.NotFoundHandler(), "serve", otelhttp.WithTracerProvider(provider))
			r := httptest.NewRequest(http.MethodGet, "/", nil)
			for range b.N {
				handler.ServeHTTP(httptest.NewRecorder(), r)
			}
		})
	}
}
