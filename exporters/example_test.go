package exporters_test

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"time"

	"github.com/rs/zerolog"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters"
	"github.com/lockspan/lockspan/trace"
)

// With no options, slow waits are logged to standard error, and spans and
// metrics go wherever the OTEL_* variables say.
func ExampleStart() {
	ctx := context.Background()
	p, err := exporters.Start(ctx)
	if err != nil {
		log.Fatal(err)
	}

	var mu aqs.Mutex
	mu.Lock()
	mu.Unlock()

	fmt.Println(p.Shutdown(ctx))
	// Output: <nil>
}

// A service that has OpenTelemetry and zerolog already passes its own.
func ExampleOption() {
	ctx := context.Background()
	recorder := tracetest.NewSpanRecorder()
	provider := sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(recorder))
	p, err := exporters.Start(ctx,
		exporters.WithTracerProvider(provider),
		exporters.WithLogger(zerolog.Nop()),
		exporters.WithMinWait(5*time.Millisecond))
	if err != nil {
		log.Fatal(err)
	}

	var mu aqs.Mutex
	mu.SetName("inventory")
	mu.Lock()
	_, order := provider.Tracer("shop").Start(ctx, "POST /orders")
	mu.TryLockFor(100 * time.Millisecond) // times out
	order.End()
	mu.Unlock()

	if err := p.Shutdown(ctx); err != nil {
		log.Fatal(err)
	}
	for _, span := range recorder.Ended() {
		if span.Parent().Equal(order.SpanContext()) {
			fmt.Println(span.Name(), span.Status().Code)
		}
	}
	// Output: lock.wait inventory Error
}

func ExamplePipeline() {
	ctx := context.Background()
	p, err := exporters.Start(ctx)
	if err != nil {
		log.Fatal(err)
	}

	private := http.NewServeMux() // the page shows stacks
	private.Handle("/debug/locks/", p.Handler())

	response := httptest.NewRecorder()
	private.ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/debug/locks/?format=json", nil))
	fmt.Println(response.Code)

	if err := p.Shutdown(ctx); err != nil {
		log.Fatal(err)
	}
	// Output: 200
}

// In a test, call t.Error(o) in the handler and Shutdown in a t.Cleanup: the
// test then fails on an order that could deadlock, even though it did not.
func ExampleWithOrderHandler() {
	ctx := context.Background()
	p, err := exporters.Start(ctx,
		exporters.WithDetail(aqs.DetailAll),
		exporters.WithLogger(zerolog.Nop()),
		exporters.WithOrderHandler(func(o *trace.Order) {
			for _, n := range o.Cycle {
				fmt.Println(n.Inner.Name, "taken while holding", n.Outer.Name)
			}
		}))
	if err != nil {
		log.Fatal(err)
	}

	var accounts, ledger aqs.Mutex
	accounts.SetName("accounts")
	ledger.SetName("ledger")
	nest := func(outer, inner *aqs.Mutex) {
		outer.Lock()
		defer outer.Unlock()
		inner.Lock()
		defer inner.Unlock()
	}
	nest(&accounts, &ledger)
	nest(&ledger, &accounts)

	if err := p.Shutdown(ctx); err != nil {
		log.Fatal(err)
	}
	// Output:
	// accounts taken while holding ledger
	// ledger taken while holding accounts
}
