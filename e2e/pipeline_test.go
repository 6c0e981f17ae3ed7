package e2e

import (
	"context"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"go.opentelemetry.io/otel"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters"
)

// observe starts lockspan in this process, for scenes that need exact control of
// who holds what. flush ends that, and fails the test if a span was not delivered.
func observe(t *testing.T, to receivers, options ...exporters.Option) (flush func()) {
	t.Helper()
	for _, entry := range os.Environ() {
		if name, _, _ := strings.Cut(entry, "="); strings.HasPrefix(name, "OTEL_") || strings.HasPrefix(name, "LOCKSPAN_") {
			t.Setenv(name, "") // for its clean-up
			_ = os.Unsetenv(name)
		}
	}
	t.Setenv("OTEL_SERVICE_NAME", serviceName)
	t.Setenv("OTEL_EXPORTER_OTLP_ENDPOINT", to.url(overHTTP))
	p, err := exporters.Start(t.Context(), append(options, exporters.WithLogger(zerolog.Nop()))...)
	if err != nil {
		t.Fatal(err)
	}
	flush = func() {
		ctx, cancel := context.WithTimeout(context.Background(), patience)
		defer cancel()
		if err := p.Shutdown(ctx); err != nil {
			t.Error(err)
		}
	}
	t.Cleanup(flush)
	return flush
}

// scope runs work on the calling goroutine, in some kind of request or in none.
type scope func(work func())

func spanNamed(parent context.Context, name string) scope {
	return func(work func()) {
		_, span := otel.Tracer("e2e").Start(parent, name)
		defer span.End()
		work()
	}
}

func request(name string) scope { return spanNamed(context.Background(), name) }

func newMutex(name string) *aqs.Mutex {
	mu := new(aqs.Mutex)
	mu.SetName(name)
	return mu
}

// longEnough is well above the shortest wait or hold that becomes a span.
const longEnough = 10 * time.Millisecond

func outlastThreshold() { time.Sleep(longEnough) }

// contend makes waiter queue for mu while holder has it and runs meanwhile.
func contend(t *testing.T, mu *aqs.Mutex, holder, waiter scope, meanwhile func()) {
	t.Helper()
	held, done := make(chan struct{}), make(chan struct{})
	go func() { // from here, so that it does not inherit the holder's request
		defer close(done)
		<-held
		waiter(func() {
			mu.Lock()
			mu.Unlock()
		})
	}()
	holder(func() {
		mu.Lock()
		defer mu.Unlock()
		close(held)
		eventually(t, "the waiter to sleep", func() bool { return mu.Inspect().Blocking })
		meanwhile()
	})
	<-done
}
