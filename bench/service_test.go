package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"sync"
	"testing"

	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters"
)

// serviceVariable makes the test binary a service instead, on the locks it names.
const serviceVariable = "BENCH_SERVICE"

func TestMain(m *testing.M) {
	if impl := os.Getenv(serviceVariable); impl == "" {
		m.Run()
	} else if err := serve(impl); err != nil {
		log.Fatal(err)
	}
}

// serve prints its address and runs until standard input ends. Each request
// reads a price under a read lock and updates stock under a mutex.
func serve(impl string) error {
	ctx := context.Background()
	provider, err := newSDK()
	if err != nil {
		return err
	}
	stop := func(context.Context) error { return nil }
	var prices, stock guarded
	var order func() uint64
	if impl == "sync" {
		var rw sync.RWMutex
		var mu sync.Mutex
		order = func() uint64 {
			rw.RLock()
			price := work(long.inside, prices.value)
			rw.RUnlock()
			mu.Lock()
			defer mu.Unlock()
			stock.value = work(long.inside, stock.value+price)
			return stock.value
		}
	} else {
		p, err := exporters.Start(ctx, exporters.WithTracerProvider(provider), discardingLogger())
		if err != nil {
			return err
		}
		stop = p.Shutdown
		var rw aqs.RWMutex
		var mu aqs.Mutex
		order = func() uint64 {
			rw.RLock()
			price := work(long.inside, prices.value)
			rw.RUnlock()
			mu.Lock()
			defer mu.Unlock()
			stock.value = work(long.inside, stock.value+price)
			return stock.value
		}
	}
	server := httptest.NewServer(otelhttp.NewHandler(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, strconv.FormatUint(order(), 10))
	}), "order", otelhttp.WithTracerProvider(provider)))
	fmt.Println(server.URL)
	_, err = io.Copy(io.Discard, os.Stdin)
	server.Close()
	return errors.Join(err, stop(ctx), provider.Shutdown(ctx))
}

func startService(b *testing.B, program, impl string, args ...string) (url string) {
	cmd, log := exec.Command(program, args...), new(strings.Builder)
	cmd.Env, cmd.Stderr = append(os.Environ(), serviceVariable+"="+impl), log
	stdin, inErr := cmd.StdinPipe()
	stdout, outErr := cmd.StdoutPipe()
	if err := errors.Join(inErr, outErr, cmd.Start()); err != nil {
		b.Fatal(err)
	}
	b.Cleanup(func() {
		if err := errors.Join(stdin.Close(), cmd.Wait()); err != nil {
			b.Error(err, log)
		}
	})
	url, err := bufio.NewReader(stdout).ReadString('\n')
	if err != nil {
		b.Fatal(err)
	}
	return strings.TrimSpace(url)
}

func get(client *http.Client, url string) error {
	response, err := client.Get(url)
	if err != nil {
		return err
	}
	if _, err = io.Copy(io.Discard, response.Body); err == nil && response.StatusCode != http.StatusOK {
		err = errors.New(response.Status)
	}
	return errors.Join(err, response.Body.Close())
}

// BenchmarkService is the load, for a service in a second process.
func BenchmarkService(b *testing.B) {
	dir := programsDir(b)
	for _, impl := range []string{"sync", "on"} {
		b.Run("case=otelhttp,library/impl="+impl, func(b *testing.B) {
			startCollector(b)
			sendRequests(b, startService(b, os.Args[0], impl))
		})
	}
	for _, impl := range []string{"sync", "command"} {
		b.Run("case=otelhttp,command/impl="+impl, func(b *testing.B) {
			program := build(b, dir, "service", impl)
			startCollector(b)
			sendRequests(b, startService(b, program, impl))
		})
	}
	for _, impl := range []string{"sync", "command"} {
		b.Run("case=untraced,command/impl="+impl, func(b *testing.B) {
			sendRequests(b, startService(b, build(b, dir, "service", impl), impl, "-trace=false"))
		})
	}
}

func sendRequests(b *testing.B, url string) {
	const connections, warmUp = 16, 20
	contend(b, connections, func() func(int) {
		client := &http.Client{Transport: new(http.Transport)}
		b.Cleanup(client.CloseIdleConnections)
		requests := func(n int) {
			for range n {
				if err := get(client, url); err != nil {
					b.Error(err)
					return
				}
			}
		}
		requests(warmUp)
		return requests
	})
}
