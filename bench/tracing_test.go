package main

import (
	"context"
	"sync"
	"testing"

	"github.com/sasha-s/go-deadlock"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"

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

// BenchmarkFollow measures what following adds to starting and ending a span.
func BenchmarkFollow(b *testing.B) {
	for _, name := range []string{"root", "child"} {
		spans := func(b *testing.B, provider *sdktrace.TracerProvider) {
			ctx, tracer := context.Background(), provider.Tracer("bench")
			if name == "child" {
				inner, request := tracer.Start(ctx, "request")
				defer request.End()
				ctx = inner
			}
			for range b.N {
				_, span := tracer.Start(ctx, "work")
				span.End()
			}
		}
		b.Run("case="+name+"/impl=sdk", withSDK(spans))
		b.Run("case="+name+"/impl=on", withSDK(func(b *testing.B, provider *sdktrace.TracerProvider) {
			p, err := exporters.Start(context.Background(), exporters.WithTracerProvider(provider), discardingLogger())
			if err != nil {
				b.Fatal(err)
			}
			b.ResetTimer()
			spans(b, provider)
			b.StopTimer()
			if err := p.Shutdown(context.Background()); err != nil {
				b.Error(err)
			}
		}))
	}
}
