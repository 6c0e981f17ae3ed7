package main

// #include <unistd.h>
// static void doze(int ms) { while (ms--) usleep(1000); }
import "C"

import (
	"context"
	"iter"
	"net/http"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/singleflight"
	"golang.org/x/time/rate"
)

// plantOwnCauses adds the routes that are slow by their own work.
func plantOwnCauses() {
	route("/sleep", 2, 20*ms, func(context.Context) { nap() })
	route("/syscall", 1, 20*ms, func(context.Context) { block() })
	route("/cgo", 1, 20*ms, func(context.Context) { callC() })
	route("/running", 1, 600*ms, func(context.Context) { crunch() })

	limiter := rate.NewLimiter(10, 1)
	route("/throttle", 3, 0, func(ctx context.Context) { throttle(ctx, limiter) })

	warehouse, catalog, api := remote(200*ms, "."), remote(2*ms, "."), remoteHTTP(200*ms)
	route("/socket", 2, 20*ms, func(context.Context) { askWarehouse(warehouse) })
	route("/chatty", 1, 20*ms, func(context.Context) { askOneByOne(catalog) })
	route("/http", 2, 20*ms, func(context.Context) { callAPI(api) })

	db := pool(4)
	route("/query", 2, 20*ms, func(context.Context) { slowQuery(db) })

	route("/group", 2, 20*ms, func(context.Context) {
		var children sync.WaitGroup
		children.Go(quick)
		children.Go(func() { callAPI(api) })
		children.Go(quick)
		children.Wait()
	})
	route("/errgroup", 2, 20*ms, func(context.Context) {
		var children errgroup.Group
		children.Go(func() error { nap(); return nil })
		children.Go(func() error { quick(); return nil })
		children.Wait()
	})
	route("/coroutine", 1, 20*ms, func(context.Context) {
		next, stop := iter.Pull(func(yield func(int) bool) { nap(); yield(1) })
		defer stop()
		next()
	})

	var flights singleflight.Group
	route("/flight", 4, 20*ms, func(context.Context) {
		flights.Do("key", func() (any, error) { askWarehouse(warehouse); return nil, nil })
	})

	tooSlow := http.HandlerFunc(func(http.ResponseWriter, *http.Request) { oversleep() })
	mux.Handle("GET /timeout", http.TimeoutHandler(tooSlow, 200*ms, ""))
	load("/timeout", 2, 20*ms)
}

func quick()     { time.Sleep(2 * ms) }
func nap()       { time.Sleep(200 * ms) }
func oversleep() { time.Sleep(600 * ms) }
func callC()     { C.doze(150) }

func block() {
	left := syscall.NsecToTimespec(int64(200 * ms))
	for syscall.Nanosleep(&left, &left) != nil {
	}
}

func crunch() {
	for began := time.Now(); time.Since(began) < 200*ms; {
	}
}

func throttle(ctx context.Context, limiter *rate.Limiter) { limiter.Wait(ctx) }

func askWarehouse(address string) {
	c := dial(address)
	defer c.Close()
	c.Write([]byte("?"))
	c.Read(make([]byte, 1))
}

func askOneByOne(address string) {
	c := dial(address)
	defer c.Close()
	for range 80 {
		c.Write([]byte("?"))
		c.Read(make([]byte, 1))
	}
}

func callAPI(url string) { must(client.Get(url)).Body.Close() }
