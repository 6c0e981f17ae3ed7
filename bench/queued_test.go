package main

import (
	"context"
	"runtime"
	"sync"
	"testing"

	"go.opentelemetry.io/otel"

	"github.com/lockspan/lockspan/aqs"
)

func inTurns(player func(me int)) {
	var players sync.WaitGroup
	for me := range 2 {
		players.Go(func() { player(me) })
	}
	players.Wait()
}

// BenchmarkQueuedWait makes every operation a brief queued wait, so the difference
// between on and off is what observing adds to one. It has one core, which also has
// to run the collector and the exporters.
func BenchmarkQueuedWait(b *testing.B) {
	for _, name := range []string{"bare", "in-request"} {
		waits := func(b *testing.B) {
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
			b.ReportAllocs()
			turns, queued := [2]*aqs.Mutex{new(aqs.Mutex), new(aqs.Mutex)}, 0
			turns[1].Lock()
			inTurns(func(me int) {
				if name == "in-request" {
					_, span := otel.Tracer("bench").Start(context.Background(), "request")
					defer span.End()
				}
				for range (b.N + 1) / 2 {
					turns[me].Lock()
					queued += turns[1-me].QueueLength()
					turns[1-me].Unlock()
				}
			})
			if b.N > 10_000 && queued < b.N*9/10 {
				b.Errorf("only %d of %d operations queued", queued, b.N)
			}
		}
		b.Run("case="+name+"/impl=off", waits)
		b.Run("case="+name+"/impl=on", on(waits))
	}
}

// BenchmarkCond has two goroutines take turns. An operation is a wait and its signal.
func BenchmarkCond(b *testing.B) {
	versus(b, "turns", func(b *testing.B) {
		mu, turn := new(sync.Mutex), 0
		c := sync.NewCond(mu)
		b.ReportAllocs()
		inTurns(func(me int) {
			for range (b.N + 1) / 2 {
				mu.Lock()
				for turn != me {
					c.Wait()
				}
				turn = 1 - me
				c.Signal()
				mu.Unlock()
			}
		})
	}, func(b *testing.B) {
		mu, turn := new(aqs.Mutex), 0
		c := aqs.NewCond(mu)
		b.ReportAllocs()
		inTurns(func(me int) {
			for range (b.N + 1) / 2 {
				mu.Lock()
				for turn != me {
					c.Wait()
				}
				turn = 1 - me
				c.Signal()
				mu.Unlock()
			}
		})
	})
}
