// Service is a small shop whose locks are traced.
//
//	lockspan go run ./examples/service
//
// It serves on loopback, sends itself traffic, and logs slow waits to standard
// error: as text on a terminal, and otherwise as JSON. With
// OTEL_EXPORTER_OTLP_ENDPOINT set it also sends spans.
//
// A plain "go run" shows the waits for its locks as well. The command adds the rest of
// a slow request's time, such as that of POST /labels behind a pool of workers.
//
// All that it does for lockspan is in run, and in the types of the locks in
// package shop.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"net"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/lockspan/lockspan/examples/service/shop"
	"github.com/lockspan/lockspan/exporters"
)

// With drainTimeout, this fits in the ten seconds that Docker allows for a stop.
const flushTimeout = 5 * time.Second

func main() {
	s, err := parseFlags(os.Args[1:], os.Stderr)
	if errors.Is(err, flag.ErrHelp) {
		return
	}
	if err != nil {
		os.Exit(2)
	}
	if err := run(s); err != nil {
		fmt.Fprintln(os.Stderr, "service:", err)
		os.Exit(1)
	}
}

func run(s settings) (err error) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // so that a second Ctrl-C does not wait for the flush
	if s.duration > 0 {
		timer := time.AfterFunc(s.duration, stop)
		defer timer.Stop()
	}

	locks, err := exporters.Start(ctx)
	if err != nil {
		return err
	}
	defer func() {
		flush, cancel := context.WithTimeout(context.Background(), flushTimeout)
		defer cancel()
		err = errors.Join(err, locks.Shutdown(flush))
	}()

	listener, err := net.Listen("tcp", s.addr)
	if err != nil {
		return fmt.Errorf("%w; choose another address with -addr, such as -addr 127.0.0.1:0 for any free port", err)
	}
	greet(os.Stdout, baseURL(listener.Addr()))
	store := shop.New()
	defer store.Close()
	return serve(ctx, listener, routes(store, locks.Handler()), s.load)
}
