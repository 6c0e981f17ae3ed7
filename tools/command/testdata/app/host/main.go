// Host links OpenTelemetry's SDK, and uses it in the way that its argument names.
package main

import (
	"context"
	"fmt"
	"os"
	"runtime"
	"strconv"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/otel"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace/noop"

	"example.com/app/contend"
	"example.com/app/store"
)

// exporter is called with each span's name.
type exporter func(name string)

func (e exporter) ExportSpans(_ context.Context, spans []sdktrace.ReadOnlySpan) error {
	for _, s := range spans {
		e(s.Name())
	}
	return nil
}

func (exporter) Shutdown(context.Context) error { return nil }

var (
	kept []*sdktrace.TracerProvider
	s    store.Store
)

// batching returns a provider that exports only when it is flushed.
func batching(e exporter) *sdktrace.TracerProvider {
	p := sdktrace.NewTracerProvider(sdktrace.WithBatcher(e, sdktrace.WithBatchTimeout(time.Hour)))
	kept = append(kept, p)
	return p
}

func printer(name string) { fmt.Println("exported", name) }

func request(p *sdktrace.TracerProvider, name string, work func()) {
	_, span := p.Tracer("app").Start(context.Background(), name)
	defer span.End()
	work()
}

func put() { s.Put(func() {}) }

func drop() {
	const providers = 100
	var collected atomic.Int64
	for range providers {
		// The provider is in a cycle with its tracers, so it cannot have the finalizer.
		witness := new(exporter)
		*witness = func(string) {}
		runtime.SetFinalizer(witness, func(*exporter) { collected.Add(1) })
		request(sdktrace.NewTracerProvider(sdktrace.WithSyncer(witness)), "brief", func() {})
	}
	request(batching(printer), "last", func() {})
	for limit := time.Now().Add(20 * time.Second); collected.Load() < providers && time.Now().Before(limit); {
		runtime.GC()
	}
	fmt.Println("collected", collected.Load())
}

// two returns the one of two providers that has a request with a wait.
func two() *sdktrace.TracerProvider {
	busy := batching(printer) // the oldest also gets the hold, which has no request
	request(batching(printer), "idle", func() {})
	contend.Run(s.Put, func() { request(busy, "busy", put) })
	return busy
}

type vendorProvider struct{ noop.TracerProvider }

func main() {
	switch os.Args[1] {
	case "stuck":
		kept = append(kept, sdktrace.NewTracerProvider(sdktrace.WithSyncer(exporter(func(string) { select {} }))))
		contend.Run(s.Put, put)
		code, _ := strconv.Atoi(os.Args[2])
		os.Exit(code)
	case "two":
		two()
	case "flush":
		_ = two().ForceFlush(context.Background())
	case "dump":
		request(batching(printer), "request", func() { contend.Run(s.Put, put) })
		panic("the dump follows")
	case "drop":
		drop()
	case "none":
		contend.Run(s.Put, put)
		fmt.Printf("%T %T %T\n", otel.GetTracerProvider(), otel.GetMeterProvider(), otel.GetTextMapPropagator())
	case "late":
		contend.Run(s.Put, put)
		_, _ = os.Stdin.Read(make([]byte, 1))
		provider := batching(printer)
		contend.Run(s.Compact, func() { s.Compact(func() {}) })
		_ = provider.ForceFlush(context.Background())
	case "vendor":
		otel.SetTracerProvider(vendorProvider{})
		contend.Run(func(meanwhile func()) {
			s.Put(func() {
				meanwhile()
				_, _ = os.Stdin.Read(make([]byte, 1))
			})
		}, put)
	}
}
