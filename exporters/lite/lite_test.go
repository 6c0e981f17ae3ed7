package lite_test

import (
	"bytes"
	"context"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"go.opentelemetry.io/otel"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters/lite"
)

// A service that has OpenTelemetry already passes its provider.
func ExampleStart() {
	ctx := context.Background()
	recorder := tracetest.NewSpanRecorder()
	provider := sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(recorder))
	p, err := lite.Start(ctx, lite.WithTracerProvider(provider), lite.WithLogger(zerolog.Nop()))
	if err != nil {
		log.Fatal(err)
	}

	var mu aqs.Mutex
	mu.SetName("inventory")
	mu.Lock()
	mu.TryLockFor(5 * time.Millisecond)

	if err := p.Shutdown(ctx); err != nil {
		log.Fatal(err)
	}
	fmt.Println(slices.ContainsFunc(recorder.Ended(), func(s sdktrace.ReadOnlySpan) bool { return s.Name() == "lock.wait inventory" }))
	// Output: true
}

func timeOut() {
	var mu aqs.Mutex
	mu.SetName("inventory")
	mu.Lock()
	defer mu.Unlock()
	mu.TryLockFor(5 * time.Millisecond)
}

// start returns a function that shuts down and returns the log.
func start(t *testing.T) (*lite.Pipeline, func() string) {
	var logged bytes.Buffer
	p, err := lite.Start(context.Background(), lite.WithLogger(zerolog.New(&logged).Level(zerolog.DebugLevel)))
	if err != nil {
		t.Fatal(err)
	}
	return p, func() string {
		if err := p.Shutdown(context.Background()); err != nil {
			t.Fatal(err)
		}
		return logged.String()
	}
}

func TestWithNoProviderItLogsAndServesThePageAndChangesNoGlobal(t *testing.T) {
	t.Setenv("OTEL_TRACES_SAMPLER", "not read")
	tracing, metering, propagator, handler := otel.GetTracerProvider(), otel.GetMeterProvider(), otel.GetTextMapPropagator(), otel.GetErrorHandler()
	p, finish := start(t)
	timeOut()
	if logged := finish(); !strings.Contains(logged, `"message":"lock.wait"`) || strings.Contains(logged, "lock.setup") {
		t.Errorf("logged:\n%s", logged)
	}
	page := httptest.NewRecorder()
	p.Handler().ServeHTTP(page, httptest.NewRequest(http.MethodGet, "/?format=json", nil))
	if !strings.Contains(page.Body.String(), `"inventory"`) {
		t.Errorf("the page has:\n%s", page.Body)
	}
	if otel.GetTracerProvider() != tracing || otel.GetMeterProvider() != metering ||
		otel.GetTextMapPropagator() != propagator || otel.GetErrorHandler() != handler {
		t.Error("a global has changed")
	}
}

func TestGlobalProviderSetAfterStartIsFollowedFromTheFirstWait(t *testing.T) {
	defer otel.SetTracerProvider(otel.GetTracerProvider())
	_, finish := start(t)
	recorder := tracetest.NewSpanRecorder()
	otel.SetTracerProvider(sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(recorder)))
	timeOut()
	for deadline := time.Now().Add(20 * time.Second); len(recorder.Ended()) == 0; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the first wait made no span")
		}
	}
	_, request := otel.Tracer("shop").Start(context.Background(), "order")
	timeOut()
	request.End()
	if logged := finish(); strings.Count(logged, "set the provider before Start") != 1 {
		t.Errorf("logged:\n%s", logged)
	}
	if !slices.ContainsFunc(recorder.Ended(), func(s sdktrace.ReadOnlySpan) bool {
		return s.Name() == "lock.wait inventory" && s.Parent().Equal(request.SpanContext())
	}) {
		t.Error("the second wait is not under its request")
	}
}

func TestOptionsAreThoseOfPackageExporters(t *testing.T) {
	options := func(path string) []string {
		source, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		return regexp.MustCompile(`func With.*?\{`).FindAllString(string(source), -1)
	}
	if got, want := options("options.go"), options("../options.go"); len(want) == 0 || !slices.Equal(got, want) {
		t.Errorf("lite has %q, exporters %q", got, want)
	}
}
