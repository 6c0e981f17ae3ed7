package main

import (
	"context"
	"runtime"
	"sync"
	"testing"

	"github.com/sasha-s/go-deadlock"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters"
)

// BenchmarkEveryLock compares ways to see every uncontended hold.
func BenchmarkEveryLock(b *testing.B) {
	b.Run("case=Mutex/impl=go-deadlock", func(b *testing.B) {
		var mu deadlock.Mutex
		for range b.N {
			mu.Lock()
			mu.Unlock()
		}
	})
	b.Run("case=Mutex/impl=detail-all", on(mutexLoop, exporters.WithDetail(aqs.DetailAll)))
	b.Run("case=Mutex/impl=span-per-lock", withSDK(func(b *testing.B, provider *sdktrace.TracerProvider) {
		var mu sync.Mutex
		tracer := provider.Tracer("bench")
		for range b.N {
			_, span := tracer.Start(context.Background(), "lock")
			mu.Lock()
			mu.Unlock()
			span.End()
		}
	}))
}

// idle is a processor that does nothing, to show what the SDK takes to call one.
type idle struct{}

func (idle) OnStart(context.Context, sdktrace.ReadWriteSpan) {}
func (idle) OnEnd(sdktrace.ReadOnlySpan)                     {}
func (idle) ForceFlush(context.Context) error                { return nil }
func (idle) Shutdown(context.Context) error                  { return nil }

// BenchmarkFollow measures what following adds to starting and ending a span.
func BenchmarkFollow(b *testing.B) {
	for _, heap := range []struct {
		suffix string
		size   int
	}{
		{"", 0},
		// On an empty heap the observer's own megabyte makes collections rarer, in its favour.
		{",heap=64MB", 64 << 20},
	} {
		for _, shape := range []struct {
			name string
			run  func(n int, tracer oteltrace.Tracer)
		}{{"root", rootSpans}, {"child", childSpans}, {"request", requestSpans}} {
			spans := func(b *testing.B, provider *sdktrace.TracerProvider) {
				live, tracer := make([]byte, heap.size), provider.Tracer("bench")
				shape.run(min(b.N, heap.size/200), tracer) // until the heap has stopped growing
				b.ResetTimer()
				shape.run(b.N, tracer)
				b.StopTimer()
				runtime.KeepAlive(live)
			}
			name := "case=" + shape.name + heap.suffix
			b.Run(name+"/impl=sdk", withSDK(spans))
			b.Run(name+"/impl=sdk-and-idle", withSDK(func(b *testing.B, provider *sdktrace.TracerProvider) {
				provider.RegisterSpanProcessor(idle{})
				spans(b, provider)
			}))
			b.Run(name+"/impl=on", withSDK(func(b *testing.B, provider *sdktrace.TracerProvider) {
				p, err := exporters.Start(context.Background(), exporters.WithTracerProvider(provider), discardingLogger())
				if err != nil {
					b.Fatal(err)
				}
				spans(b, provider)
				if err := p.Shutdown(context.Background()); err != nil {
					b.Error(err)
				}
			}))
		}
	}
}

func spansUnder(ctx context.Context, n int, tracer oteltrace.Tracer) {
	for range n {
		_, span := tracer.Start(ctx, "work")
		span.End()
	}
}

func rootSpans(n int, tracer oteltrace.Tracer) { spansUnder(context.Background(), n, tracer) }

func childSpans(n int, tracer oteltrace.Tracer) {
	ctx, request := tracer.Start(context.Background(), "request")
	spansUnder(ctx, n, tracer)
	request.End()
}

// requestSpans gives each request a new goroutine, and three children.
func requestSpans(n int, tracer oteltrace.Tracer) {
	done := make(chan struct{})
	for ; n > 0; n -= 4 {
		go func() {
			childSpans(3, tracer)
			done <- struct{}{}
		}()
		<-done
	}
}
