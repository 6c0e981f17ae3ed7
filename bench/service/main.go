// Command service answers HTTP requests, takes two locks for each, and by default traces every one. It
// knows only sync, so that BenchmarkService can build it with the go command and with lockspan's.
//
// It prints its address, and runs until its input ends.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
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
	addr := flag.String("addr", "127.0.0.1:0", "where to listen")
	traced := flag.Bool("trace", true, "make a span for each request, and export it")
	flag.Parse()
	if err := serve(*addr, *traced); err != nil {
		log.Fatal(err)
	}
}

func serve(addr string, traced bool) (err error) {
	mux := http.NewServeMux()
	mux.Handle("GET /{$}", &shop{prices: map[string]int{"/": 3}})
	server := &http.Server{Handler: mux}
	if traced {
		ctx := context.Background()
		exporter, exporterErr := otlptracehttp.New(ctx)
		if exporterErr != nil {
			return exporterErr
		}
		provider := sdktrace.NewTracerProvider(sdktrace.WithBatcher(exporter))
		defer func() { err = errors.Join(err, provider.Shutdown(ctx)) }()
		server.Handler = otelhttp.NewHandler(mux, "order", otelhttp.WithTracerProvider(provider))
	}
	listener, err := net.Listen("tcp", addr)
	if err != nil {
		return err
	}
	go func() { _ = server.Serve(listener) }()
	fmt.Printf("http://%s\n", listener.Addr())
	_, err = io.Copy(io.Discard, os.Stdin)
	return errors.Join(err, server.Close())
}
