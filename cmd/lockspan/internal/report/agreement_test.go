package report

import (
	"bytes"
	"context"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rs/zerolog"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters/lite"
	"github.com/lockspan/lockspan/internal/callsite"
)

// chainedShop has a request Order wait for stock, whose holder Value waits for prices, which Export holds.
type chainedShop struct {
	stock, prices aqs.Mutex
	tracer        oteltrace.Tracer
	requests      sync.WaitGroup
}

func (s *chainedShop) Order() {
	s.stock.Lock()
	s.stock.Unlock()
}

func (s *chainedShop) Value() {
	s.stock.Lock()
	s.prices.Lock()
	s.prices.Unlock()
	s.stock.Unlock()
}

// Export keeps the others waiting for far longer than it takes to start them, or to hand the locks on.
func (s *chainedShop) Export() {
	s.prices.Lock()
	s.queue(s.Value, &s.prices)
	s.queue(s.Order, &s.stock)
	time.Sleep(500 * time.Millisecond)
	s.prices.Unlock()
}

// queue starts a request, and returns once that waits for m.
func (s *chainedShop) queue(handle func(), m interface{ QueueLength() int }) {
	s.requests.Add(1)
	go func() {
		defer s.requests.Done()
		_, span := s.tracer.Start(context.Background(), "request")
		defer span.End()
		handle()
	}()
	for m.QueueLength() == 0 {
		time.Sleep(time.Millisecond)
	}
}

// outputs are all that lockspan says about one run of a chainedShop.
type outputs struct {
	log   bytes.Buffer
	spans []sdktrace.ReadOnlySpan
	page  []byte
}

func runChainedShop(t *testing.T) *outputs {
	ctx, out := context.Background(), new(outputs)
	recorder := tracetest.NewSpanRecorder()
	provider := sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(recorder))
	p, err := lite.Start(ctx, lite.WithTracerProvider(provider), lite.WithLogger(zerolog.New(&out.log).Level(zerolog.InfoLevel)))
	if err != nil {
		t.Fatal(err)
	}
	page := p.Handler()

	shop := &chainedShop{tracer: provider.Tracer("shop")}
	shop.stock.SetName("stock")
	shop.prices.SetName("prices")
	shop.Export()
	shop.requests.Wait()
	if err := p.Shutdown(ctx); err != nil {
		t.Fatal(err)
	}

	response := httptest.NewRecorder()
	page.ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/?format=json", nil))
	out.spans, out.page = recorder.Ended(), response.Body.Bytes()
	return out
}

func decodeJSON[T any](t *testing.T, text []byte) (value T) {
	t.Helper()
	if err := json.Unmarshal(text, &value); err != nil {
		t.Fatalf("%v in %s", err, text)
	}
	return value
}

// causeInLog returns the cause that the line with a message gives for the waiting for stock.
func (o *outputs) causeInLog(t *testing.T, of message) string {
	type named struct {
		Cause string `json:"lock.cause.function"`
	}
	for _, text := range bytes.Split(bytes.TrimSpace(o.log.Bytes()), []byte("\n")) {
		line := decodeJSON[struct {
			named
			Message message
			Lock    string  `json:"lock.name"`
			Causes  []named `json:"lock.contention.causes"`
		}](t, text)
		if line.Message == of && line.Lock == "stock" {
			return append(line.Causes, line.named)[0].Cause
		}
	}
	return ""
}

func (o *outputs) causeInSpans() string {
	for _, span := range o.spans {
		for _, a := range span.Attributes() {
			if span.Name() == "lock.wait stock" && a.Key == "lock.cause.function" {
				return a.Value.AsString()
			}
		}
	}
	return ""
}

// rankedOnPage returns the main holder of stock, and the main cause of its delay.
func (o *outputs) rankedOnPage(t *testing.T) (holder, cause string) {
	type row struct{ Site struct{ Function string } }
	type lock struct {
		Name    string
		Holders []row `json:"holder_sites"`
		Causes  []row
	}
	for _, l := range decodeJSON[struct{ Locks []lock }](t, o.page).Locks {
		if l.Name == "stock" && len(l.Holders) > 0 && len(l.Causes) > 0 {
			return l.Holders[0].Site.Function, l.Causes[0].Site.Function
		}
	}
	return "", ""
}

func TestLogSpansPageAndReportNameTheSameCause(t *testing.T) {
	const holder, cause = "report.(*chainedShop).Value", "report.(*chainedShop).Export"
	out := runChainedShop(t)
	holderOnPage, causeOnPage := out.rankedOnPage(t)
	equal(t, "the holder on the page", callsite.Short(holderOnPage), holder)

	// Export's own waiter would make it the report's first cause anyway, so look at what Value passed on.
	report := overviewOf(t, out.log.String())
	if len(report.Victims) != 1 {
		t.Fatalf("the report has %d victims, from:\n%s", len(report.Victims), &out.log)
	}
	equal(t, "the victim in the report", callsite.Short(report.Victims[0].Function), holder)

	for where, function := range map[string]string{
		"the wait's line":      out.causeInLog(t, msgWait),
		"the sum's line":       out.causeInLog(t, msgContention),
		"the wait's span":      out.causeInSpans(),
		"the page's ranking":   causeOnPage,
		"the report's ranking": report.Causes[0].Function,
		"the report's victim":  report.Victims[0].Cause,
	} {
		equal(t, "the cause in "+where, callsite.Short(function), cause)
	}
	equal(t, "the report's first line", strings.HasPrefix(reportOn(t, out.log.String()), "Fix first: "+cause), true)
}

func reenter(m *aqs.ReentrantLock, depth int, meanwhile func()) {
	m.Lock()
	defer m.Unlock()
	if depth > 1 {
		reenter(m, depth-1, meanwhile)
	} else {
		meanwhile()
	}
}

func TestSlowRequestOfTheLibraryIsPutDownToItsHolderWithItsDepth(t *testing.T) {
	var log bytes.Buffer
	provider := sdktrace.NewTracerProvider()
	logger := zerolog.New(&log).Level(zerolog.InfoLevel)
	p, err := lite.Start(context.Background(), lite.WithTracerProvider(provider), lite.WithLogger(logger))
	if err != nil {
		t.Fatal(err)
	}
	shop := &chainedShop{tracer: provider.Tracer("shop")}
	m := new(aqs.ReentrantLock)
	reenter(m, 3, func() {
		shop.queue(func() { reenter(m, 1, func() {}) }, m)
		time.Sleep(300 * time.Millisecond)
	})
	shop.requests.Wait()
	if err := p.Shutdown(context.Background()); err != nil {
		t.Fatal(err)
	}

	says(t, firstParagraph(reportOn(t, log.String())), "Fix first: report.reenter", "1 of 1 request", "depth 3")
	id := overviewOf(t, log.String()).Slowest[0].TraceID
	says(t, reportOn(t, log.String(), "-trace", id), "behind report.reenter", "depth 3")
}
