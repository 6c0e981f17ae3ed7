package main

import (
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"runtime"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters"
)

// startCollector points the OTEL_* variables at an OTLP server that discards
// what it gets. The benchmark fails unless spans have arrived by its end.
func startCollector(b *testing.B) {
	var batches atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		if n, _ := io.Copy(io.Discard, r.Body); n > 0 && r.URL.Path == "/v1/traces" {
			batches.Add(1)
		}
	}))
	b.Setenv("OTEL_EXPORTER_OTLP_ENDPOINT", server.URL)
	b.Cleanup(func() {
		if server.Close(); batches.Load() == 0 {
			b.Error("no spans were exported")
		}
	})
}

// discardingLogger formats lines as a service's logger would.
func discardingLogger() exporters.Option {
	return exporters.WithLogger(zerolog.New(io.Discard).Level(zerolog.InfoLevel).With().Timestamp().Logger())
}

// on runs a case under exporters.Start, exporting spans and metrics over OTLP.
func on(run func(*testing.B), options ...exporters.Option) func(*testing.B) {
	return func(b *testing.B) {
		startCollector(b)
		p, err := exporters.Start(context.Background(), append(options, discardingLogger())...)
		if err != nil {
			b.Fatal(err)
		}
		b.Cleanup(func() {
			if err := p.Shutdown(context.Background()); err != nil {
				b.Error(err)
			}
		})
		waitOnce()
		b.ResetTimer()
		run(b)
		b.StopTimer()
	}
}

// waitOnce makes a span, which proves that the pipeline works even in a case
// that has no waits.
func waitOnce() {
	var mu aqs.Mutex
	mu.Lock()
	go func() {
		for mu.QueueLength() == 0 {
			runtime.Gosched()
		}
		time.Sleep(2 * time.Millisecond)
		mu.Unlock()
	}()
	mu.Lock()
	mu.Unlock()
}

// newSDK returns the provider of a service that does not use lockspan.
func newSDK() (*sdktrace.TracerProvider, error) {
	exporter, err := otlptracehttp.New(context.Background())
	if err != nil {
		return nil, err
	}
	return sdktrace.NewTracerProvider(sdktrace.WithBatcher(exporter)), nil
}

// withSDK runs a case that makes spans of its own.
func withSDK(run func(*testing.B, *sdktrace.TracerProvider)) func(*testing.B) {
	return func(b *testing.B) {
		startCollector(b)
		provider, err := newSDK()
		if err != nil {
			b.Fatal(err)
		}
		b.Cleanup(func() {
			if err := provider.Shutdown(context.Background()); err != nil {
				b.Error(err)
			}
		})
		b.ResetTimer()
		run(b, provider)
		b.StopTimer()
	}
}
