// Command service answers HTTP requests, traces every one, and takes two locks for each. It
// knows only sync, so that BenchmarkService can build it with the go command and with lockspan's.
//
// It prints its address, and runs until its input ends.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"sync"

	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
)

type shop struct {
	pricesMu sync.RWMutex
	prices   map[string]int
	takingMu sync.Mutex
	taking   int
}

func (s *shop) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.pricesMu.RLock()
	price := s.prices[r.URL.Path]
	s.pricesMu.RUnlock()

	s.takingMu.Lock()
	s.taking += price
	taking := s.taking
	s.takingMu.Unlock()
	_, _ = fmt.Fprint(w, taking)
}

func main() {
	ctx := context.Background()
	exporter, err := otlptracehttp.New(ctx)
	if err != nil {
		log.Fatal(err)
	}
	provider := sdktrace.NewTracerProvider(sdktrace.WithBatcher(exporter))
	handler := &shop{prices: map[string]int{"/": 3}}
	server := httptest.NewServer(otelhttp.NewHandler(handler, "order", otelhttp.WithTracerProvider(provider)))
	fmt.Println(server.URL)
	_, err = io.Copy(io.Discard, os.Stdin)
	server.Close()
	if err := errors.Join(err, provider.Shutdown(ctx)); err != nil {
		log.Fatal(err)
	}
}
